"""A list of work: a schedule for each site, or for each group that is opened up together."""
