<?xml version="1.0" encoding="UTF-8"?>
<sbml xmlns="http://www.sbml.org/sbml/level3/version2/core" level="3" version="2">
  <model id="model" name="Dogs (illustrative)" substanceUnits="item" timeUnits="year" extentUnits="item">
    <annotation>
      <lyssa:model xmlns:lyssa="urn:lyssa:sbml:1">{
&quot;strategy&quot;: &quot;campaigns&quot;,
&quot;lines&quot;: [
&quot;format = 1&quot;,
&quot;title = \&quot;Dogs (illustrative)\&quot;&quot;,
&quot;time_unit = \&quot;year\&quot;&quot;,
&quot;horizon = 4&quot;,
&quot;infected = [\&quot;E\&quot;, \&quot;I\&quot;]&quot;,
&quot;controls = [\&quot;theta\&quot;]&quot;,
&quot;&quot;,
&quot;[populations]&quot;,
&quot;\&quot;the population\&quot; = [\&quot;S\&quot;, \&quot;E\&quot;, \&quot;I\&quot;, \&quot;V\&quot;]&quot;,
&quot;&quot;,
&quot;[initial]&quot;,
&quot;S = 30000&quot;,
&quot;E = 80&quot;,
&quot;I = 20&quot;,
&quot;V = 0&quot;,
&quot;&quot;,
&quot;[parameters]&quot;,
&quot;beta = { value = 0.006, range = [0.004, 0.008] }&quot;,
&quot;theta = { value = 0.1, range = [0.0, 0.5] }&quot;,
&quot;mu = 0.45&quot;,
&quot;rho = \&quot;1 / (22 days)\&quot;&quot;,
&quot;delta = \&quot;1 / (3.1 days)\&quot;&quot;,
&quot;&quot;,
&quot;[flows]&quot;,
&quot;births = \&quot;-&gt; S : 30000*mu\&quot;&quot;,
&quot;infection = \&quot;S -&gt; E : beta*S*I\&quot;&quot;,
&quot;onset = \&quot;E -&gt; I : rho*E\&quot;&quot;,
&quot;rabies_deaths = \&quot;I -&gt; : delta*I\&quot;&quot;,
&quot;vaccination = \&quot;S -&gt; V : theta*S\&quot;&quot;,
&quot;other_deaths = [\&quot;S -&gt; : mu*S\&quot;, \&quot;E -&gt; : mu*E\&quot;, \&quot;I -&gt; : mu*I\&quot;, \&quot;V -&gt; : mu*V\&quot;]&quot;,
&quot;&quot;,
&quot;[strategies.nothing]&quot;,
&quot;set = { theta = 0 }&quot;,
&quot;&quot;,
&quot;[strategies.campaigns]&quot;,
&quot;windows = [{ from = 2, until = 2.5, set = { theta = 1 } }]&quot;,
&quot;pulses = [{ at = 1, every = 1, move = \&quot;S -&gt; V\&quot;, share = 0.7 }]&quot;,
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
      <species id="V" name="V" compartment="place" initialAmount="0" hasOnlySubstanceUnits="true" boundaryCondition="false" constant="false"/>
    </listOfSpecies>
    <listOfParameters>
      <parameter id="beta" name="beta" value="0.006" constant="true"/>
      <parameter id="theta" name="theta" value="0.1" constant="false"/>
      <parameter id="mu" name="mu" value="0.45" constant="true"/>
      <parameter id="rho" name="rho" value="16.6022727272727" constant="true"/>
      <parameter id="delta" name="delta" value="117.822580645161" constant="true"/>
    </listOfParameters>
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
        </listOfModifiers>
        <kineticLaw>
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply>
              <times/>
              <ci> I </ci>
              <ci> S </ci>
              <ci> beta </ci>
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
              <ci> delta </ci>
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
      <reaction id="other_deaths" name="other_deaths" reversible="false">
        <listOfReactants>
          <speciesReference species="S" stoichiometry="1" constant="true"/>
        </listOfReactants>
        <kineticLaw>
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply>
              <times/>
              <ci> S </ci>
              <ci> mu </ci>
            </apply>
          </math>
        </kineticLaw>
      </reaction>
      <reaction id="other_deaths_2" name="other_deaths" reversible="false">
        <listOfReactants>
          <speciesReference species="E" stoichiometry="1" constant="true"/>
        </listOfReactants>
        <kineticLaw>
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply>
              <times/>
              <ci> E </ci>
              <ci> mu </ci>
            </apply>
          </math>
        </kineticLaw>
      </reaction>
      <reaction id="other_deaths_3" name="other_deaths" reversible="false">
        <listOfReactants>
          <speciesReference species="I" stoichiometry="1" constant="true"/>
        </listOfReactants>
        <kineticLaw>
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply>
              <times/>
              <ci> I </ci>
              <ci> mu </ci>
            </apply>
          </math>
        </kineticLaw>
      </reaction>
      <reaction id="other_deaths_4" name="other_deaths" reversible="false">
        <listOfReactants>
          <speciesReference species="V" stoichiometry="1" constant="true"/>
        </listOfReactants>
        <kineticLaw>
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply>
              <times/>
              <ci> V </ci>
              <ci> mu </ci>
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
                <cn> 0.3 </cn>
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
                  <cn> 0.7 </cn>
                  <ci> S </ci>
                </apply>
              </apply>
            </math>
          </eventAssignment>
        </listOfEventAssignments>
      </event>
      <event id="window" useValuesFromTriggerTime="false">
        <trigger initialValue="false" persistent="true">
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply>
              <geq/>
              <csymbol encoding="text" definitionURL="http://www.sbml.org/sbml/symbols/time"> time </csymbol>
              <cn> 2 </cn>
            </apply>
          </math>
        </trigger>
        <priority>
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <cn> 5 </cn>
          </math>
        </priority>
        <listOfEventAssignments>
          <eventAssignment variable="theta">
            <math xmlns="http://www.w3.org/1998/Math/MathML">
              <cn> 1 </cn>
            </math>
          </eventAssignment>
        </listOfEventAssignments>
      </event>
      <event id="pulse_2" useValuesFromTriggerTime="false">
        <trigger initialValue="false" persistent="true">
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply>
              <geq/>
              <csymbol encoding="text" definitionURL="http://www.sbml.org/sbml/symbols/time"> time </csymbol>
              <cn> 2 </cn>
            </apply>
          </math>
        </trigger>
        <priority>
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <cn> 4 </cn>
          </math>
        </priority>
        <listOfEventAssignments>
          <eventAssignment variable="S">
            <math xmlns="http://www.w3.org/1998/Math/MathML">
              <apply>
                <times/>
                <cn> 0.3 </cn>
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
                  <cn> 0.7 </cn>
                  <ci> S </ci>
                </apply>
              </apply>
            </math>
          </eventAssignment>
        </listOfEventAssignments>
      </event>
      <event id="window_2" useValuesFromTriggerTime="true">
        <trigger initialValue="false" persistent="true">
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply>
              <geq/>
              <csymbol encoding="text" definitionURL="http://www.sbml.org/sbml/symbols/time"> time </csymbol>
              <cn> 2.5 </cn>
            </apply>
          </math>
        </trigger>
        <listOfEventAssignments>
          <eventAssignment variable="theta">
            <math xmlns="http://www.w3.org/1998/Math/MathML">
              <cn> 0.1 </cn>
            </math>
          </eventAssignment>
        </listOfEventAssignments>
      </event>
      <event id="pulse_3" useValuesFromTriggerTime="true">
        <trigger initialValue="false" persistent="true">
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply>
              <geq/>
              <csymbol encoding="text" definitionURL="http://www.sbml.org/sbml/symbols/time"> time </csymbol>
              <cn> 3 </cn>
            </apply>
          </math>
        </trigger>
        <listOfEventAssignments>
          <eventAssignment variable="S">
            <math xmlns="http://www.w3.org/1998/Math/MathML">
              <apply>
                <times/>
                <cn> 0.3 </cn>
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
                  <cn> 0.7 </cn>
                  <ci> S </ci>
                </apply>
              </apply>
            </math>
          </eventAssignment>
        </listOfEventAssignments>
      </event>
      <event id="pulse_4" useValuesFromTriggerTime="true">
        <trigger initialValue="false" persistent="true">
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply>
              <geq/>
              <csymbol encoding="text" definitionURL="http://www.sbml.org/sbml/symbols/time"> time </csymbol>
              <cn> 4 </cn>
            </apply>
          </math>
        </trigger>
        <listOfEventAssignments>
          <eventAssignment variable="S">
            <math xmlns="http://www.w3.org/1998/Math/MathML">
              <apply>
                <times/>
                <cn> 0.3 </cn>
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
                  <cn> 0.7 </cn>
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
