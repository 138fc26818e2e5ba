"""Made-up logs in the forms of TDL2048-Demo and of TDL2048+."""

LAB = """a banner
alpha = 0.1
1000\tmean = 5000.5\tmax = 20000
\t256\t100%\t(40%)
\t512\t60%\t(57.5%)
\t2048\t2.5%\t(2.5%)
2000\tmean = 9000\tmax = 60000
\t512\t100%\t(50%)
\t1024\t50%\t(30%)
\t2048\t20%\t(19.9%)
\t4096\t0.1%\t(0.1%)
"""
TDL = """optimize: 2x500 mode=backward

001/002 383ms 1697099.22ops
local:  avg=1000 max=9000 tile=1024 win=0.00%
total:  avg=1000 max=9000 tile=1024 win=0.00%

002/002 508ms 1779911.42ops
local:  avg=3000 max=52000 tile=4096 win=14.60%
total:  avg=2000 max=52000 tile=4096 win=7.30%

evaluate: 2 info
local:  avg=4000 max=30000 tile=2048 win=10.00%
local:  avg=6000 max=20000 tile=2048 win=20.00%
tile     count   score    move     rate      win
512       1700    4000     544   85.00%  100.00%
2048       300   23000    1711   15.00%   15.00%
"""
