"""The tuned constants of the `plant` preset, each with its meaning and what it was tuned on.

"Field" is the oil wells and the waterworks, "rigs" the SKAB pump and Tennessee Eastman runs. Sizes
are in standard deviations (sd) of a healthy signal, and times in rows.
"""

# How fast the expected value may follow a tag.
WANDERING = (0.55, 0.75)  # slow share of the spread: from no wander to pure wander; simulator
WANDER_PACE = 3.0  # times the pace at which a tag wandered in its baseline; field and rigs
SHORT_PACE = 2500.0  # sd per row, over the history's rows squared: wander not yet seen; rigs
VOUCHED = 4.0  # in that history, a baseline row is worth so many that merely raised no alarm; rigs
DAILY_PACE = 1.0  # sd per day, for the weather and the seasons; waterworks

# A control limit is the largest of these three. By measure: level, roughness, covariance, line.
SPREADS = (5.5, 10.0, 5.0, 0.0)  # times the root mean square of healthy scores; simulator
PEAKS = (1.7, 1.7, 2.0, 1.3)  # times the highest healthy score; field and simulator
FLOORS = (1.3, 0.7, 0.5, 1.0)  # the least effect: in sd for a level, else in the score's unit; rigs
RESIDUAL_FLOOR = 2.0  # in place of the level's floor; rigs
SUDDEN_FLOOR = (2.5, 0.2)  # sd of 16-row means, times this power of the filter's block; waterworks
CHANCE_M = 32.0  # Box's M that chance gives, spread over a window's independent samples; field
FEW_SAMPLES = 4.0  # limits grow by this over the number of independent healthy scores; rigs
WANDER_ROOM = 2.5  # a signal that wanders has so many times fewer than it seems; field
WEATHER_DAYS = 1 / 24  # a tag this slow moves with the weather, which no mean averages out; field
CROWD = 0.12  # the peak's factor grows with this power of the number of tags; simulator
STORED_STEPS = 3.0  # an interpolated tag's floor, in moves between stored points; wells
MOST_GROWTH = 3.0  # of a lasting limit after the baseline, so that no creep is learned; field

# The FFT filter proposes a change at this share of its limit, and the network has to confirm it.
PROPOSAL = 0.7  # rigs
SURE = 1.6  # times its limit: a change so large is raised before the network speaks; simulator
GROSS = 2.0  # times its limit: such a change has to last 2 rows, and any other 4; waterworks
LASTING = 0.75  # of a proposed step, which has to be left at the verdict; simulator
ORDINARY = 3.5  # sd of 16-row means: a sudden move that ends so near normal is none; simulator
ORDINARY_ROOM = (15.0, 0.6)  # that grows by this over the independent samples, at most; simulator
TRIAL_ROWS = 16  # from a proposal to the network's verdict, and twice that for a small one; rigs

# Events.
SUDDEN_ROWS = (48, 256)  # a slower change is gradual, and has to be larger to matter; wells
JOIN_ROWS = 48  # onsets this close, for each tag in an event, have one cause; field and rigs
MOST_JOIN_ROWS = 600  # Tennessee Eastman
# A separate event is so many times a disturbed tag's largest move, usual move, and trend; wells
STANDS_OUT = (1.15, 3.5, 1.5)
CHATTER_ROWS = 1200  # the longest wait for a tag that comes and goes in an upset unit; wells
QUIET_ROWS = (16, 200)  # a tag is back after an eighth of its time away, within these; field

# The regression of a tag on the others.
SAMPLES_PER_INPUT = 4.0  # independent healthy samples; field
SAMPLES_TO_BEND = 12.0  # of those, for hinges and lags; wind turbines
LEAST_GAIN = 0.04  # share of the remaining variance that one more input has to explain; wind
EXPLAINED = ((100, 0.5), (400, 0.85))  # independent samples, and the most of a tag's variance
# that a useful model may leave with so many; waterworks and simulator
TWINS = 0.95  # correlation of row-to-row moves from which two tags are one measurement; wind
SEEN_MARGIN = (
    0.5,
    0.05,
    1.0,
)  # of an input's range: a straight, a bent and a load model hold so far
REFIT_GROWTH = (0.15, 3.0)  # of the healthy rows: the least for a new fit, and plenty; wind
YOUNG = (7.0, 12_000)  # days and rows of history, up to which levels are learned anew; waterworks
REFIT_DAYS = 3.0  # that the least has to span; wind
RARE = 0.003  # of the healthy rows lie beyond each end of what counts as seen; wind

# Machines that follow a load.
SLOW_ROWS = 30  # a tag that remembers so long, or for `WEATHER_DAYS`, may follow a load; simulator
FOLLOWS = 0.3  # the most of its standard deviation that the others leave unexplained; wind and gas
FOLLOWED = 0.8  # correlation of a set point with a tag that follows it; simulator
LAGS = 0.12  # correlation with another's last move, less the reverse, for a tag to lag; wind
UNSEEN = (0.1, 4.0)  # ranges beyond what was seen, and the error that each may bring; wind
STAYS = (48, 6)  # rows for which a residual has to stay at its limit, and at least; wind and gas
LOAD_FLOORS = (1.5, 3.0, 6.0, 2.0)  # times the floor of each measure, for such a residual; wind
LEAP = 2.0  # times its healthy range: the move of such a tag that is news by itself; wind
SWING_SHARES = (0.2, 0.35)  # of its sd, between which the least residual that matters lies; both
POOR_STAND_IN = 3.0  # times the usual errors, from which a model vouches for nothing; gas
