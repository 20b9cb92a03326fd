"""EDF, EDF+, BDF and BDF+, read in place and without MNE.

MNE is slow to import and misplaces the events of EDF+D; edfio loads a BDF file whole.
"""
