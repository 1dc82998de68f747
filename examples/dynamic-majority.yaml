# A majority follows its inputs while n grows and shrinks a hundredfold.
# Compare --protocol dynamic-majority:fixed=100, which is built for the first size.
agents: 100
time: 4500
seed: 1
protocol: dynamic-majority
start: counts:A=80%,B=20%
adversary:
  - resize:at=1000,to=10000
  - assign:at=1000,variable=input,value=1 # all say A,
  - assign:at=1000,variable=input,value=2,share=0.55 # and then 55% say B
  - resize:at=3000,to=100
  - assign:at=3000,variable=input,value=1,share=0.7
