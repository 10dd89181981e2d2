"""The commented plan file that `plan --example` gives."""

_EXAMPLE = """\
# A rabies control plan. Save it as plan.toml, change the numbers to your district's, and run
#     lyssa plan plan.toml -o brief.html
# Text after # is a note. To use a line that starts with #, delete the #.
# The district is invented: its numbers and costs are illustrative.
format = 1
title = "Example district (illustrative)"
years = 10            # how far to look ahead: 2 to 50
currency = "USD"      # with any other currency, give every cost under [costs]
start = "endemic"     # or "rabies-free", if the worry is that rabies comes back
# start_year = 2027   # for calendar years in the results

[population]
people = 250000       # illustrative; write counts without commas
dogs = 40000          # illustrative; owned and unowned together
# vaccinated_dogs = 4000    # illustrative; dogs vaccinated in a year now, or a share such as "10%"
# unowned_share = "10%"     # dogs that have no owner
# growth = "3%"             # illustrative; of people and dogs, each year

# To plan village by village and get maps, name a table, GeoJSON or shapefile with each
# village's dogs. Files are found from this plan's folder.
# [areas]
# file = "villages.csv"

# To check the plan against your records, and start from the immunity that they leave:
# [history]
# doses = "doses.csv"       # date, doses, and the village if known
# cases = "cases.csv"       # rabid dogs found; optional
# detected = { value = "10%", range = ["5%", "20%"] }    # illustrative; the share that is found

# Campaigns miss some villages, as real ones do. For the ideal, where none is missed:
# [delivery]
# evenness = "even"

# Whatever you leave out takes a default, and the results list those.
# A single number is taken as certain. If you are unsure, give a range as well:
#     name = { value = 5, range = [2, 15] }
[disease]
incursions_per_year = { value = 1, range = [0, 3] }    # illustrative; rabid dogs from outside
# reproduction_number = 1.2    # dogs that one rabid dog infects where none is vaccinated
# immunity_years = 3           # how long the vaccine protects a dog

[people]
# PEP is the course of vaccine that a person gets after a bite.
# seek_pep = "75%"    # people bitten by a rabid dog who go for PEP

[costs]
dog_vaccinated = { value = 2.0, range = [1.5, 3.0] }    # illustrative; vaccine, staff and travel
campaign = 2000             # illustrative; fixed cost of each round, such as publicity
dog_culled = 5.0            # illustrative; needed only for culling or rabid_culling
# dog_sterilized = 20       # illustrative; needed only if a strategy sterilizes
# pep_course = 45           # one person's full course
# willingness_to_pay = 500  # illustrative; the most worth paying for a year of healthy life

# Each [strategies.NAME] is one choice. The others are compared with the first.
# Their coverages and timings are illustrative.
[strategies.as-now]
description = "Carry on as now"

[strategies.yearly-70]
description = "Vaccinate 70% of dogs every year"
vaccination = { coverage = "70%", every = "1 year" }    # add skip = [3] to miss the third year

[strategies.push-then-hold]
description = "Vaccinate 70% of dogs yearly for four years, then half of owned dogs every two years"
# "from" and "until" are times since the start. No round is held at "until" itself.
vaccination = [
  { coverage = "70%", every = "1 year", until = "4 years" },
  { coverage = { owned = "50%", unowned = 0 }, every = "2 years", from = "4 years" },
]

[strategies.free-pep]
description = "Make treatment after a bite free, with no dog campaigns"
pep = "free"

[strategies.cull-strays]
description = "Kill half of the unowned dogs every year"
culling = { share = "50%", every = "1 year", dogs = "unowned" }

# A strategy may combine any of the lines above with these:
# routine_vaccination = { owned = "30%", unowned = 0 }    # dogs vaccinated through each year
# rabid_culling = "20%"                                   # rabid dogs killed; needs dog_culled
# sterilization = { share = "10%", every = "1 year" }
# pre_exposure = "1%"                                     # people vaccinated before any bite
# With [areas], a round can name where it is held, so that a program rolls out in phases:
# vaccination = { coverage = "70%", areas = { ward = ["North"] }, from = "2 years" }
"""


def example_plan() -> str:
    """The text of a commented plan file, to save and edit."""
    return _EXAMPLE
