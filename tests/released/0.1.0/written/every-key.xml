<?xml version="1.0" encoding="UTF-8"?>
<sbml xmlns="http://www.sbml.org/sbml/level3/version2/core" level="3" version="2">
  <model id="model" name="Every key (illustrative)" substanceUnits="item" timeUnits="year" extentUnits="item">
    <notes>
      <body xmlns="http://www.w3.org/1999/xhtml">
        <p>Invented values, with &quot;quotes&quot; and ñ.</p>
        <p>Invented</p>
      </body>
    </notes>
    <annotation>
      <lyssa:model xmlns:lyssa="urn:lyssa:sbml:1">{
&quot;strategy&quot;: &quot;usual&quot;,
&quot;lines&quot;: [
&quot;format = 1&quot;,
&quot;title = \&quot;Every key (illustrative)\&quot;&quot;,
&quot;description = \&quot;Invented values, with \\\&quot;quotes\\\&quot; and \u00f1.\&quot;&quot;,
&quot;source = \&quot;Invented\&quot;&quot;,
&quot;time_unit = \&quot;year\&quot;&quot;,
&quot;start = 2019-03-01&quot;,
&quot;horizon = 2.5&quot;,
&quot;infected = [\&quot;E\&quot;, \&quot;I\&quot;]&quot;,
&quot;controls = [\&quot;theta\&quot;, \&quot;\u03ba\&quot;]&quot;,
&quot;new_infections = [\&quot;infection\&quot;]&quot;,
&quot;&quot;,
&quot;[populations]&quot;,
&quot;\&quot;village dogs\&quot; = [\&quot;S\&quot;, \&quot;E\&quot;, \&quot;I\&quot;, \&quot;V\&quot;]&quot;,
&quot;people = [\&quot;H\&quot;]&quot;,
&quot;&quot;,
&quot;[initial]&quot;,
&quot;S = { value = 30000, illustrative = true }&quot;,
&quot;E = { value = 80, illustrative = true }&quot;,
&quot;I = { value = 20, illustrative = true }&quot;,
&quot;V = { value = \&quot;1000*theta\&quot;, description = \&quot;Immune dogs\&quot;, illustrative = true }&quot;,
&quot;H = { value = 5000, illustrative = true }&quot;,
&quot;&quot;,
&quot;[parameters]&quot;,
&quot;beta = { value = 0.005, range = [0.004, 0.008], distribution = \&quot;log-uniform\&quot;, description = \&quot;Transmission\&quot;, source = \&quot;Invented\&quot;, illustrative = true }&quot;,
&quot;theta = { value = \&quot;0.2 per year\&quot;, range = [0.0, 0.5] }&quot;,
&quot;mu = { value = 0.4, range = [0.3, 0.6], distribution = \&quot;triangular\&quot; }&quot;,
&quot;rho = \&quot;1 / (22 days)\&quot;&quot;,
&quot;delta = \&quot;1 / (3.1 days)\&quot;&quot;,
&quot;gamma = { value = \&quot;1 / (3 years)\&quot;, range = [0.25, 0.5], distribution = \&quot;normal\&quot; }&quot;,
&quot;bite = { value = 0.0001, range = [5e-05, 0.0002], distribution = \&quot;lognormal\&quot; }&quot;,
&quot;\&quot;\u03ba\&quot; = 0.05&quot;,
&quot;&quot;,
&quot;[derived]&quot;,
&quot;loss = \&quot;delta + \u03ba\&quot;&quot;,
&quot;N = \&quot;S + E + I + V\&quot;&quot;,
&quot;season = \&quot;1 + 0.1*sin(2*pi*t) + if(1 &lt; t, if(t &lt; 2, 0.2, 0), 0)\&quot;&quot;,
&quot;&quot;,
&quot;[flows]&quot;,
&quot;births = \&quot;-&gt; S : 30000*mu\&quot;&quot;,
&quot;infection = \&quot;S -&gt; E : beta*season*min(1, (1/30000)*N)*S*I\&quot;&quot;,
&quot;onset = \&quot;E -&gt; I : rho*E\&quot;&quot;,
&quot;rabies_deaths = \&quot;I -&gt; : loss*I\&quot;&quot;,
&quot;vaccination = \&quot;S -&gt; V : theta*S\&quot;&quot;,
&quot;waning = \&quot;V -&gt; S : gamma*V\&quot;&quot;,
&quot;human_deaths = \&quot;H -&gt; : bite*exp(-\u03ba**2)*H*I\&quot;&quot;,
&quot;&quot;,
&quot;[strategies.nothing]&quot;,
&quot;set = { theta = 0 }&quot;,
&quot;&quot;,
&quot;[strategies.campaigns]&quot;,
&quot;description = \&quot;Rounds, a push and one rabid arrival\&quot;&quot;,
&quot;set = { beta = \&quot;0.5*beta\&quot; }&quot;,
&quot;windows = [&quot;,
&quot;  { from = 0.5, until = \&quot;1489/1461\&quot;, set = { theta = 3 } },&quot;,
&quot;  { from = 2, set = { \&quot;\u03ba\&quot; = 1 } },&quot;,
&quot;]&quot;,
&quot;pulses = [&quot;,
&quot;  { at = 0.5, every = 0.5, until = 2, move = [\&quot;S -&gt; V\&quot;, \&quot;E -&gt;\&quot;], share = 0.7 },&quot;,
&quot;  { at = 1, move = \&quot;-&gt; I\&quot;, amount = 3 },&quot;,
&quot;]&quot;,
&quot;&quot;,
&quot;[strategies.usual]&quot;,
&quot;default = true&quot;,
&quot;pulses = [{ at = 1, every = 1, move = \&quot;S -&gt; V\&quot;, share = 0.25 }]&quot;,
&quot;&quot;,
&quot;[draws]&quot;,
&quot;beta = [&quot;,
&quot;  0.0045, 0.005, 0.0061,&quot;,
&quot;]&quot;,
&quot;E = [&quot;,
&quot;  70.0, 80.0, 95.5,&quot;,
&quot;]&quot;,
&quot;&quot;
]
}</lyssa:model>
    </annotation>
    <listOfUnitDefinitions>
      <unitDefinition id="year">
        <listOfUnits>
          <unit kind="second" exponent="1" scale="0" multiplier="31557600"/>
        </listOfUnits>
      </unitDefinition>
    </listOfUnitDefinitions>
    <listOfCompartments>
      <compartment id="place" spatialDimensions="3" size="1" units="dimensionless" constant="true"/>
    </listOfCompartments>
    <listOfSpecies>
      <species id="S" name="S" compartment="place" initialAmount="30000" hasOnlySubstanceUnits="true" boundaryCondition="false" constant="false"/>
      <species id="E" name="E" compartment="place" initialAmount="80" hasOnlySubstanceUnits="true" boundaryCondition="false" constant="false"/>
      <species id="I" name="I" compartment="place" initialAmount="20" hasOnlySubstanceUnits="true" boundaryCondition="false" constant="false"/>
      <species id="V" name="V" compartment="place" hasOnlySubstanceUnits="true" boundaryCondition="false" constant="false">
        <notes>
          <body xmlns="http://www.w3.org/1999/xhtml">
            <p>Immune dogs</p>
          </body>
        </notes>
      </species>
      <species id="H" name="H" compartment="place" initialAmount="5000" hasOnlySubstanceUnits="true" boundaryCondition="false" constant="false"/>
    </listOfSpecies>
    <listOfParameters>
      <parameter id="beta" name="beta" value="0.005" constant="true">
        <notes>
          <body xmlns="http://www.w3.org/1999/xhtml">
            <p>Transmission</p>
          </body>
        </notes>
      </parameter>
      <parameter id="theta" name="theta" value="0.2" constant="true"/>
      <parameter id="mu" name="mu" value="0.4" constant="true"/>
      <parameter id="rho" name="rho" value="16.6022727272727" constant="true"/>
      <parameter id="delta" name="delta" value="117.822580645161" constant="true"/>
      <parameter id="gamma" name="gamma" value="0.333333333333333" constant="true"/>
      <parameter id="bite" name="bite" value="0.0001" constant="true"/>
      <parameter id="kappa" name="κ" value="0.05" constant="true"/>
      <parameter id="loss" name="loss" constant="false"/>
      <parameter id="N" name="N" constant="false"/>
      <parameter id="season" name="season" constant="false"/>
    </listOfParameters>
    <listOfInitialAssignments>
      <initialAssignment symbol="V">
        <math xmlns="http://www.w3.org/1998/Math/MathML">
          <apply>
            <times/>
            <cn> 1000 </cn>
            <ci> theta </ci>
          </apply>
        </math>
      </initialAssignment>
    </listOfInitialAssignments>
    <listOfRules>
      <assignmentRule variable="loss">
        <math xmlns="http://www.w3.org/1998/Math/MathML">
          <apply>
            <plus/>
            <ci> delta </ci>
            <ci> kappa </ci>
          </apply>
        </math>
      </assignmentRule>
      <assignmentRule variable="N">
        <math xmlns="http://www.w3.org/1998/Math/MathML">
          <apply>
            <plus/>
            <ci> E </ci>
            <ci> I </ci>
            <ci> S </ci>
            <ci> V </ci>
          </apply>
        </math>
      </assignmentRule>
      <assignmentRule variable="season">
        <math xmlns="http://www.w3.org/1998/Math/MathML">
          <apply>
            <plus/>
            <cn> 1 </cn>
            <apply>
              <times/>
              <cn> 0.1 </cn>
              <apply>
                <sin/>
                <apply>
                  <times/>
                  <cn> 2 </cn>
                  <pi/>
                  <csymbol encoding="text" definitionURL="http://www.sbml.org/sbml/symbols/time"> time </csymbol>
                </apply>
              </apply>
            </apply>
            <piecewise>
              <piece>
                <piecewise>
                  <piece>
                    <cn> 0.2 </cn>
                    <apply>
                      <lt/>
                      <csymbol encoding="text" definitionURL="http://www.sbml.org/sbml/symbols/time"> time </csymbol>
                      <cn> 2 </cn>
                    </apply>
                  </piece>
                  <otherwise>
                    <cn> 0 </cn>
                  </otherwise>
                </piecewise>
                <apply>
                  <lt/>
                  <cn> 1 </cn>
                  <csymbol encoding="text" definitionURL="http://www.sbml.org/sbml/symbols/time"> time </csymbol>
                </apply>
              </piece>
              <otherwise>
                <cn> 0 </cn>
              </otherwise>
            </piecewise>
          </apply>
        </math>
      </assignmentRule>
    </listOfRules>
    <listOfReactions>
      <reaction id="births" name="births" reversible="false">
        <listOfProducts>
          <speciesReference species="S" stoichiometry="1" constant="true"/>
        </listOfProducts>
        <kineticLaw>
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply>
              <times/>
              <cn> 30000 </cn>
              <ci> mu </ci>
            </apply>
          </math>
        </kineticLaw>
      </reaction>
      <reaction id="infection" name="infection" reversible="false">
        <listOfReactants>
          <speciesReference species="S" stoichiometry="1" constant="true"/>
        </listOfReactants>
        <listOfProducts>
          <speciesReference species="E" stoichiometry="1" constant="true"/>
        </listOfProducts>
        <listOfModifiers>
          <modifierSpeciesReference species="I"/>
          <modifierSpeciesReference species="V"/>
        </listOfModifiers>
        <kineticLaw>
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply>
              <times/>
              <ci> I </ci>
              <ci> S </ci>
              <ci> beta </ci>
              <ci> season </ci>
              <apply>
                <min/>
                <cn> 1 </cn>
                <apply>
                  <times/>
                  <apply>
                    <divide/>
                    <cn> 1 </cn>
                    <cn> 30000 </cn>
                  </apply>
                  <ci> N </ci>
                </apply>
              </apply>
            </apply>
          </math>
        </kineticLaw>
      </reaction>
      <reaction id="onset" name="onset" reversible="false">
        <listOfReactants>
          <speciesReference species="E" stoichiometry="1" constant="true"/>
        </listOfReactants>
        <listOfProducts>
          <speciesReference species="I" stoichiometry="1" constant="true"/>
        </listOfProducts>
        <kineticLaw>
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply>
              <times/>
              <ci> E </ci>
              <ci> rho </ci>
            </apply>
          </math>
        </kineticLaw>
      </reaction>
      <reaction id="rabies_deaths" name="rabies_deaths" reversible="false">
        <listOfReactants>
          <speciesReference species="I" stoichiometry="1" constant="true"/>
        </listOfReactants>
        <kineticLaw>
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply>
              <times/>
              <ci> I </ci>
              <ci> loss </ci>
            </apply>
          </math>
        </kineticLaw>
      </reaction>
      <reaction id="vaccination" name="vaccination" reversible="false">
        <listOfReactants>
          <speciesReference species="S" stoichiometry="1" constant="true"/>
        </listOfReactants>
        <listOfProducts>
          <speciesReference species="V" stoichiometry="1" constant="true"/>
        </listOfProducts>
        <kineticLaw>
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply>
              <times/>
              <ci> S </ci>
              <ci> theta </ci>
            </apply>
          </math>
        </kineticLaw>
      </reaction>
      <reaction id="waning" name="waning" reversible="false">
        <listOfReactants>
          <speciesReference species="V" stoichiometry="1" constant="true"/>
        </listOfReactants>
        <listOfProducts>
          <speciesReference species="S" stoichiometry="1" constant="true"/>
        </listOfProducts>
        <kineticLaw>
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply>
              <times/>
              <ci> V </ci>
              <ci> gamma </ci>
            </apply>
          </math>
        </kineticLaw>
      </reaction>
      <reaction id="human_deaths" name="human_deaths" reversible="false">
        <listOfReactants>
          <speciesReference species="H" stoichiometry="1" constant="true"/>
        </listOfReactants>
        <listOfModifiers>
          <modifierSpeciesReference species="I"/>
        </listOfModifiers>
        <kineticLaw>
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply>
              <times/>
              <ci> H </ci>
              <ci> I </ci>
              <ci> bite </ci>
              <apply>
                <exp/>
                <apply>
                  <times/>
                  <cn> -1 </cn>
                  <apply>
                    <power/>
                    <ci> kappa </ci>
                    <cn> 2 </cn>
                  </apply>
                </apply>
              </apply>
            </apply>
          </math>
        </kineticLaw>
      </reaction>
    </listOfReactions>
    <listOfEvents>
      <event id="pulse" useValuesFromTriggerTime="true">
        <trigger initialValue="false" persistent="true">
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply>
              <geq/>
              <csymbol encoding="text" definitionURL="http://www.sbml.org/sbml/symbols/time"> time </csymbol>
              <cn> 1 </cn>
            </apply>
          </math>
        </trigger>
        <listOfEventAssignments>
          <eventAssignment variable="S">
            <math xmlns="http://www.w3.org/1998/Math/MathML">
              <apply>
                <times/>
                <cn> 0.75 </cn>
                <ci> S </ci>
              </apply>
            </math>
          </eventAssignment>
          <eventAssignment variable="V">
            <math xmlns="http://www.w3.org/1998/Math/MathML">
              <apply>
                <plus/>
                <ci> V </ci>
                <apply>
                  <times/>
                  <cn> 0.25 </cn>
                  <ci> S </ci>
                </apply>
              </apply>
            </math>
          </eventAssignment>
        </listOfEventAssignments>
      </event>
      <event id="pulse_2" useValuesFromTriggerTime="true">
        <trigger initialValue="false" persistent="true">
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply>
              <geq/>
              <csymbol encoding="text" definitionURL="http://www.sbml.org/sbml/symbols/time"> time </csymbol>
              <cn> 2 </cn>
            </apply>
          </math>
        </trigger>
        <listOfEventAssignments>
          <eventAssignment variable="S">
            <math xmlns="http://www.w3.org/1998/Math/MathML">
              <apply>
                <times/>
                <cn> 0.75 </cn>
                <ci> S </ci>
              </apply>
            </math>
          </eventAssignment>
          <eventAssignment variable="V">
            <math xmlns="http://www.w3.org/1998/Math/MathML">
              <apply>
                <plus/>
                <ci> V </ci>
                <apply>
                  <times/>
                  <cn> 0.25 </cn>
                  <ci> S </ci>
                </apply>
              </apply>
            </math>
          </eventAssignment>
        </listOfEventAssignments>
      </event>
    </listOfEvents>
  </model>
</sbml>
