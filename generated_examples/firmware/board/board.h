/* The little that the programs need from a board: a console and a stopwatch. */
#ifndef BOARD_H
#define BOARD_H

#ifdef BOARD_HOST
typedef double real;
#else
typedef float real;
#endif

/* Print a line: the label, then the values. */
void board_print(const char *label, const real *values, int count);

void board_start_clock(void);

/* Clock ticks since board_start_clock; 0 on the host. */
long board_ticks(void);

#endif
