/* A controller under test. */

/* Forget earlier solves, and use these settings from now on. */
void peer_start(float tolerance, int warm);

/* Write the inputs of all stages for the state x; return 0 if the solver says it has solved. */
int peer_solve(const float *x, float *inputs);
