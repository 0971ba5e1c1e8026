"""MPI ranks, each of which holds its own stages and the first node of the next."""

from riccatigen._errors import ProblemError
from riccatigen._plan.frame import Frame
from riccatigen._plan.layer import Layer
from riccatigen._plan.storage import Member
from riccatigen._workers.shares import worker_count


def layers(frame: Frame) -> list[Layer]:
    if frame.algorithm != "tree":
        raise ProblemError(
            f"parallel: mpi needs the algorithm tree, as {frame.algorithm} works on the whole horizon. "
            "Use --algorithm tree, or --parallel pthreads."
        )
    return [
        Layer(
            "MPI ranks",
            source="workers/mpi.c.j2",
            public="workers/mpi_public.c.j2",
            preamble="workers/mpi_includes.h.j2",
            header="workers/mpi.h.j2",
            storage=[
                Member("const MPI_Comm *", "given", "the caller's communicator, during rg_init_mpi"),
                Member("MPI_Comm", "ranks", "a private copy of it"),
                Member("int", "connected", "whether that copy exists"),
                Member("int", "rank", "this process"),
                Member("int", "first_stage", "the first stage that it holds"),
                Member("int", "stage_count", "how many it holds"),
            ],
            init="rg_ranks_start",
            refresh="rg_ranks_ready",
            close="rg_ranks_stop",
            notes=[f"mpi: run it with mpiexec -n {worker_count(frame)}; the memory is that of one rank"],
        )
    ]
