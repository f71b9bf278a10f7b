"""Joining the result folders of several studies into one."""
