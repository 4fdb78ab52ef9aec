"""The states of the model, and the frames on which they are counted."""

FRAME_RATE = 50

S1, SYSTOLE, S2, DIASTOLE = range(4)  # in the order of the cycle
ABSENT = 4  # no heart can be heard
N_STATES = 5
UNKNOWN = -1  # in training labels: not annotated
