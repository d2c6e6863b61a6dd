# A made-up booth, for rehearsing: a worn air cap under a strong downdraft. No paint was gauged to
# find these figures. docs/job-reference.md explains the keys.
format: 1
departures:
  gain: 0.88
  fan: [1.03, 0.91]
  lopsided: 0.15
  aim_deg: [1.2, 0.4, -2.5]
  slant_power: 0.45
  fade_per_m: 1.1
  drift: [0.003, 0, -0.009]
