"""Models with groups. Every value is illustrative."""

PATCHES = """format = 1
time_unit = "year"
horizon = 3
infected = ["I"]
controls = ["theta[i]"]
[groups]
i = ["north", "south"]
j = "i"
[initial]
"S[i]" = [9000, 4000]
"I[i]" = 1
"V[i]" = 0
[parameters]
"beta[i]" = [11, 16]
"m[i,j]" = [[0.8, 0.2], [0.05, 0.95]]
"theta[i]" = 0.1
travel = 0.3
delta = 9
mu = 0.5
"K[i]" = [9000, 4000]
[derived]
"N[i]" = "S[i] + I[i] + V[i]"
[flows]
births = "-> S[i] : mu * K[i]"
infection = "S[i] -> I[i] : beta[i] * S[i] * sum(j, m[i,j] * I[j] / N[j])"
movement = "S[i] -> S[j] : travel * m[i,j] * S[i]"
vaccination = "S[i] -> V[i] : theta[i] * S[i]"
deaths = ["S[i] -> : mu * S[i]", "I[i] -> : delta * I[i]", "V[i] -> : mu * V[i]"]
"""

STAGES = """format = 1
time_unit = "day"
infected = ["E", "I"]
[groups]
k = 3
[initial]
S = 100
"E[k]" = 0
"E[first]" = 1
I = 0
[parameters]
beta = 0.004
"rho[k]" = [0.1, 0.2, 0.4]
delta = 0.25
[flows]
infection = "S -> E[first] : beta * S * I"
incubation = ["E[k] -> E[k+1] : rho[k] * E[k]", "E[last] -> I : rho[last] * E[last]"]
deaths = "I -> : delta * I"
"""

AGES = """format = 1
time_unit = "year"
infected = ["I"]
[groups]
i = ["north", "south"]
j = "i"
a = ["pup", "young", "adult"]
b = "a"
[initial]
"S[i,a]" = [[10, 20, 30], [40, 50, 60]]
"I[i,a]" = 1
W = 2
[parameters]
"c[a,b]" = [[1, 2, 3], [4, 5, 6], [7, 8, 9]]
"m[i,j]" = [[0.7, 0.3], [0.1, 0.9]]
"g[a]" = [4, 1.5, 0]
mu = 0.5
[derived]
"N[i,a]" = "S[i,a] + I[i,a]"
"N[i]" = "sum(a, N[i,a])"
[flows]
births = "-> S[i,pup] : mu * N[i]"
"infection[i]" = "S[i,a] -> I[i,a] : S[i,a] * sum(j, b, m[i,j] * c[a,b] * I[j,b] / N[j])"
ageing = "S[i,a] -> S[i,a+1] : g[a] * S[i,a]"
relapse = "I[i,a+1] -> I[i,a-1] : g[a] * I[i,a+1] / sum(a, N[i,a])"
movement = "S[i,a] -> S[j,a] : m[i,j] * S[i,a] * sum(i, I[i,adult])"
shedding = "-> W : sum(i, I[i,adult])"
capture = "I[i,a] -> W : a * mu * I[i,a]"
exodus = "S_north_adult -> S[south,young] : mu * S_north_adult"
"""
