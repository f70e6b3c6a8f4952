"""The grid's stage: the rotors and the network, which are linear and are stepped exactly."""
