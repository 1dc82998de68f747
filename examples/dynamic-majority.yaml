# A majority follows its inputs while n grows and shrinks a hundredfold.
# Compare --protocol dynamic-majority:c=3,fixed=30, which is built for the first size.
agents: 30
time: 4000
seed: 1
protocol: dynamic-majority:c=3
start: counts:A=90%,B=10%
adversary:
  - resize:at=1000,to=3000
  - assign:at=1000,variable=input,value=1 # all say A,
  - assign:at=1000,variable=input,value=2,share=0.57 # and then 57% say B
  - resize:at=2600,to=30
  - assign:at=2600,variable=input,value=1,share=0.9
finally: A > B # as the last inputs say
