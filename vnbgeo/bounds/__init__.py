"""Lower bounds on the optimum: from mean demand, and from sampled programs."""
