/* Prints the latency and the bandwidth between two ranks, as JSON. */
#include <mpi.h>
#include <stdio.h>

enum { LARGE = 1 << 15, ROUNDS = 2000, TRIALS = 5 };

/* The least time that a message of `bytes` takes one way. */
static double one_way(int rank, int bytes) {
    static char buffer[LARGE];
    double least = 1e9;
    for (int trial = 0; trial < TRIALS; trial++) {
        double start = MPI_Wtime();
        for (int turn = 0; turn < 2 * ROUNDS; turn++) {
            if (turn % 2 == rank) {
                MPI_Send(buffer, bytes, MPI_BYTE, 1 - rank, 0, MPI_COMM_WORLD);
            } else {
                MPI_Recv(buffer, bytes, MPI_BYTE, 1 - rank, 0, MPI_COMM_WORLD, MPI_STATUS_IGNORE);
            }
        }
        double seconds = (MPI_Wtime() - start) / (2 * ROUNDS);
        least = seconds < least ? seconds : least;
    }
    return least;
}

int main(int argc, char **argv) {
    int rank;
    MPI_Init(&argc, &argv);
    MPI_Comm_rank(MPI_COMM_WORLD, &rank);
    double latency = one_way(rank, 8), large = one_way(rank, LARGE);
    if (rank == 0) {
        printf("{\"latency\": %g, \"bandwidth\": %g}\n", latency, LARGE / (large - latency));
    }
    MPI_Finalize();
    return 0;
}
