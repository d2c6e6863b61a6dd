"""The stages joined up: a job in, a checked plan out."""
