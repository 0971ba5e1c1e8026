/* A controller under test. REAL, NX, NU, HORIZON, LAST_INPUTS and SET_POINTS come from the command line. */

#define SIGNALS (NX + LAST_INPUTS + SET_POINTS) /* the state, and then u_prev and y_ref if there are any */

/* Forget earlier solves. Only a solver whose default accuracy is not enough takes the tolerance. */
void peer_start(REAL tolerance, int warm);

/* One sample, from the signals x to the first input u; 0 if the solver says that it has solved. */
int peer_step(const REAL *x, REAL *u);

/* The last part of a sample, which makes ready for the next. */
void peer_finish(void);

/* Between those two: the inputs of all stages. */
void peer_inputs(const REAL *x, REAL *inputs);

/* The iterations of the last step. */
int peer_iterations(void);
