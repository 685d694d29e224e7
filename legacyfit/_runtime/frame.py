"""The frame: the integers by which a kernel knows a model. A handle is a frame's address.

The frame holds the address of compiled code with the one C signature

    int32 model(int64 *frame, double t, double *x, double *params, double *out)

or a Python function, or both.
"""

# What a model returns. The first three have the meaning of ODRPACK's ISTOP.
ACCEPTED = 0
REFUSED = 1
STOPPED = -1
ASK_PYTHON = -2  # compiled code met an error: repeat the call in Python, which will raise it

# The *_STAGE slots hold arrays through which a user's Python function gets its arguments.
ADDRESS, CONTEXT, CALLBACK, T_STAGE, X_STAGE, PARAMS_STAGE, CALLS, LAST_POLL = range(8)
PARAMS_SIZE, X_SIZE, OUT_SIZE, X_ROWS, OUT_ROWS, OUT_COLUMNS = range(8, 14)
ARRAY_CLASS, FLOAT_DTYPE, REFUSAL_CLASS, STOP_CLASS, FUNCTION, ARGUMENTS, STAMP = range(14, 21)

# If HOOK is set, it is a Python function that makes the call which compiled code cannot make.
# It is given the CALLBACK, finds the call's arguments in these slots, and sets STATUS.
HOOK, GIVEN_T, GIVEN_X, GIVEN_PARAMS, GIVEN_OUT, STATUS, FRAME_LENGTH = range(21, 28)
