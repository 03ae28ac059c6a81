"""The shaft seal between a cold turbine and its warmer bearings."""
