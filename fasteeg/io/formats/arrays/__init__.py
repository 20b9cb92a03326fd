"""Recordings in files of named arrays: .npy, .npz and .mat."""
