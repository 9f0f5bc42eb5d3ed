"""Recordings on disk: videos, folders of frames, traces and tables."""
