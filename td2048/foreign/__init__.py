"""Other programs' files: reading their weights and logs, and writing weights and players for them.

The two weight formats are those of TDL2048+ (.w), and of TDL2048-Demo (.bin). The latter is the sample
program of the 2048 assignment at NYCU. Names in the code call it "lab" for short.
"""
