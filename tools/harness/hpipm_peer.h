/* HPIPM's stage-wise QP solvers behind one handle. */
#include <hpipm_d_ocp_qp.h>
#include <hpipm_d_ocp_qp_dim.h>
#include <hpipm_d_ocp_qp_ipm.h>
#include <hpipm_d_ocp_qp_sol.h>

typedef struct peer {
    struct d_ocp_qp_dim dim;
    struct d_ocp_qp qp;
    struct d_ocp_qp_sol sol;
    struct d_ocp_qp_ipm_arg arg;
    struct d_ocp_qp_ipm_ws ws;
    void *memory[5];
} peer;

/* Both return 0 on success. */
int peer_riccati(peer *p);
int peer_interior_point(peer *p);
