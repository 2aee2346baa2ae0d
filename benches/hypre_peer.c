/* Solves a system that `meniscus benchmark` saved, with hypre's PCG, to the true residual that
 * meniscus reached. Prints JSON. The times include each solver's set-up, but not the assembly.
 *
 *   hypre_peer FILE UNKNOWNS CELLS_A_SIDE
 */
#include <HYPRE.h>
#include <HYPRE_parcsr_ls.h>
#include <HYPRE_struct_ls.h>
#include <_hypre_parcsr_mv.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>

static int unknowns, side, cells, lower[2], upper[2];
static float *entries;
static double *right_side, *buffer, tolerance;
static HYPRE_ParCSRMatrix whole;
static HYPRE_ParVector whole_b, whole_x;
static HYPRE_StructMatrix part[2];
static HYPRE_StructVector part_b, part_x;
static HYPRE_StructSolver cycles[2];

/* A closed face has an empty row, which gets a diagonal of its neighbour's size. */
static double entry(int row, int column, int neighbour, int cell) {
    double value = entries[((size_t)(column * 9 + neighbour) * unknowns + row) * cells + cell];
    return value == 0 && row == column && neighbour == 4 ? entry(row, row, 4, cell + (row ? side : 1)) : value;
}

/* Returns the relative residual of `solution`. */
static double assemble_whole(const float *solution) {
    int last = unknowns * cells - 1;
    double left = 0, given = 0;
    HYPRE_IJMatrix matrix;
    HYPRE_IJVector b, x;
    HYPRE_IJMatrixCreate(MPI_COMM_WORLD, 0, last, 0, last, &matrix);
    HYPRE_IJMatrixSetObjectType(matrix, HYPRE_PARCSR);
    HYPRE_IJMatrixInitialize(matrix);
    for (int v = 0; v < 2; v++) {
        HYPRE_IJVector *vector = v ? &x : &b;
        HYPRE_IJVectorCreate(MPI_COMM_WORLD, 0, last, vector);
        HYPRE_IJVectorSetObjectType(*vector, HYPRE_PARCSR);
        HYPRE_IJVectorInitialize(*vector);
    }
    for (int number = 0; number <= last; number++) {
        int cell = number / unknowns, row = number % unknowns, count = 0, columns[18];
        double values[18], given_here = right_side[row * cells + cell], residual = given_here;
        for (int column = 0; column < unknowns; column++)
            for (int neighbour = 0; neighbour < 9; neighbour++) {
                int other = cell + neighbour % 3 - 1 + (neighbour / 3 - 1) * side;
                if ((values[count] = entry(row, column, neighbour, cell)) == 0) continue;
                residual -= values[count] * solution[column * cells + other];
                columns[count++] = other * unknowns + column;
            }
        HYPRE_IJMatrixSetValues(matrix, 1, &count, &number, columns, values);
        HYPRE_IJVectorSetValues(b, 1, &number, &given_here);
        left += residual * residual;
        given += given_here * given_here;
    }
    HYPRE_IJMatrixAssemble(matrix);
    HYPRE_IJMatrixGetObject(matrix, (void **)&whole);
    HYPRE_IJVectorGetObject(b, (void **)&whole_b);
    HYPRE_IJVectorGetObject(x, (void **)&whole_x);
    return sqrt(left / given);
}

/* Each unknown's own five-point block, in symmetric storage. */
static void assemble_parts(void) {
    int offsets[3][2] = {{0, 0}, {-1, 0}, {0, -1}}, neighbours[3] = {4, 3, 1};
    HYPRE_StructGrid grid;
    HYPRE_StructStencil stencil;
    HYPRE_StructGridCreate(MPI_COMM_WORLD, 2, &grid);
    HYPRE_StructGridSetExtents(grid, lower, upper);
    HYPRE_StructGridAssemble(grid);
    HYPRE_StructStencilCreate(2, 3, &stencil);
    for (int point = 0; point < 3; point++) HYPRE_StructStencilSetElement(stencil, point, offsets[point]);
    for (int k = 0; k < unknowns; k++) {
        HYPRE_StructMatrixCreate(MPI_COMM_WORLD, grid, stencil, &part[k]);
        HYPRE_StructMatrixSetSymmetric(part[k], 1);
        HYPRE_StructMatrixInitialize(part[k]);
        for (int point = 0; point < 3; point++) {
            for (int cell = 0; cell < cells; cell++) buffer[cell] = entry(k, k, neighbours[point], cell);
            HYPRE_StructMatrixSetBoxValues(part[k], lower, upper, 1, &point, buffer);
        }
        HYPRE_StructMatrixAssemble(part[k]);
    }
    for (int v = 0; v < 2; v++) {
        HYPRE_StructVector *vector = v ? &part_x : &part_b;
        HYPRE_StructVectorCreate(MPI_COMM_WORLD, grid, vector);
        HYPRE_StructVectorInitialize(*vector);
        HYPRE_StructVectorSetBoxValues(*vector, lower, upper, right_side);
        HYPRE_StructVectorAssemble(*vector);
    }
}

static HYPRE_StructSolver new_cycle(int relaxation) {
    HYPRE_StructSolver cycle;
    HYPRE_StructPFMGCreate(MPI_COMM_WORLD, &cycle);
    HYPRE_StructPFMGSetMaxIter(cycle, 1);
    HYPRE_StructPFMGSetTol(cycle, 0);
    HYPRE_StructPFMGSetZeroGuess(cycle);
    HYPRE_StructPFMGSetRAPType(cycle, relaxation == 2);
    HYPRE_StructPFMGSetRelaxType(cycle, relaxation);
    return cycle;
}

static int set_up_cycles(HYPRE_Solver unused, HYPRE_ParCSRMatrix a, HYPRE_ParVector b, HYPRE_ParVector x) {
    for (int k = 0; k < unknowns; k++) HYPRE_StructPFMGSetup(cycles[k], part[k], part_b, part_x);
    return 0;
}

/* One PFMG cycle on each component, as meniscus preconditions momentum. */
static int apply_cycles(HYPRE_Solver unused, HYPRE_ParCSRMatrix a, HYPRE_ParVector b, HYPRE_ParVector x) {
    double *from = hypre_VectorData(hypre_ParVectorLocalVector(b)), *to = hypre_VectorData(hypre_ParVectorLocalVector(x));
    for (int k = 0; k < unknowns; k++) {
        for (int cell = 0; cell < cells; cell++) buffer[cell] = from[cell * unknowns + k];
        HYPRE_StructVectorSetBoxValues(part_b, lower, upper, buffer);
        HYPRE_StructPFMGSolve(cycles[k], part[k], part_b, part_x);
        HYPRE_StructVectorGetBoxValues(part_x, lower, upper, buffer);
        for (int cell = 0; cell < cells; cell++) to[cell * unknowns + k] = buffer[cell];
    }
    return 0;
}

/* These return the iterations. */
static int solve_whole(HYPRE_PtrToParSolverFcn apply, HYPRE_PtrToParSolverFcn set_up, HYPRE_Solver data) {
    int iterations;
    HYPRE_Solver pcg;
    HYPRE_ParVectorSetConstantValues(whole_x, 0);
    HYPRE_ParCSRPCGCreate(MPI_COMM_WORLD, &pcg);
    HYPRE_ParCSRPCGSetTol(pcg, tolerance);
    HYPRE_ParCSRPCGSetTwoNorm(pcg, 1);
    HYPRE_ParCSRPCGSetPrecond(pcg, apply, set_up, data);
    HYPRE_ParCSRPCGSetup(pcg, whole, whole_b, whole_x);
    HYPRE_ParCSRPCGSolve(pcg, whole, whole_b, whole_x);
    HYPRE_ParCSRPCGGetNumIterations(pcg, &iterations);
    HYPRE_ParCSRPCGDestroy(pcg);
    return iterations;
}

static int solve_scalar(void) {
    int iterations;
    HYPRE_StructSolver pcg;
    HYPRE_StructVectorSetConstantValues(part_x, 0);
    HYPRE_StructPCGCreate(MPI_COMM_WORLD, &pcg);
    HYPRE_StructPCGSetTol(pcg, tolerance);
    HYPRE_StructPCGSetTwoNorm(pcg, 1);
    HYPRE_StructPCGSetPrecond(pcg, HYPRE_StructPFMGSolve, HYPRE_StructPFMGSetup, cycles[0]);
    HYPRE_StructPCGSetup(pcg, part[0], part_b, part_x);
    HYPRE_StructPCGSolve(pcg, part[0], part_b, part_x);
    HYPRE_StructPCGGetNumIterations(pcg, &iterations);
    HYPRE_StructPCGDestroy(pcg);
    return iterations;
}

static int with_pfmg(int relaxation) {
    for (int k = 0; k < unknowns; k++) cycles[k] = new_cycle(relaxation);
    int iterations = unknowns == 1 ? solve_scalar() : solve_whole(apply_cycles, set_up_cycles, NULL);
    for (int k = 0; k < unknowns; k++) HYPRE_StructPFMGDestroy(cycles[k]);
    return iterations;
}

static int with_boomer(int aggressive_levels) {
    HYPRE_Solver amg;
    HYPRE_BoomerAMGCreate(&amg);
    HYPRE_BoomerAMGSetMaxIter(amg, 1);
    HYPRE_BoomerAMGSetTol(amg, 0);
    HYPRE_BoomerAMGSetNumFunctions(amg, unknowns);
    HYPRE_BoomerAMGSetAggNumLevels(amg, aggressive_levels);
    int iterations = solve_whole(HYPRE_BoomerAMGSolve, HYPRE_BoomerAMGSetup, amg);
    HYPRE_BoomerAMGDestroy(amg);
    return iterations;
}

static void report(const char *name, int (*solve)(int), int option) {
    int iterations = 0;
    double best = INFINITY;
    for (int round = 0; round < 3; round++) {
        double started = MPI_Wtime();
        iterations = solve(option);
        best = fmin(best, MPI_Wtime() - started);
    }
    printf("{\"name\": \"%s\", \"seconds\": %g, \"iterations\": %d, \"residual\": %g}\n", name, best, iterations, tolerance);
}

int main(int count, char **arguments) {
    FILE *file = count == 4 ? fopen(arguments[1], "rb") : NULL;
    if (!file) return fputs("usage: hypre_peer FILE UNKNOWNS CELLS_A_SIDE\n", stderr), 2;
    unknowns = atoi(arguments[2]), side = atoi(arguments[3]), cells = side * side;
    upper[0] = upper[1] = side - 1;
    size_t size = (size_t)unknowns * cells, length = size * (2 + 9 * unknowns);
    float *values = malloc(length * sizeof *values);
    if (fread(values, sizeof *values, length, file) != length) return fputs("the file is too short\n", stderr), 2;
    entries = values + 2 * size;
    right_side = malloc(size * sizeof *right_side), buffer = malloc(cells * sizeof *buffer);
    for (size_t i = 0; i < size; i++) right_side[i] = values[i];

    MPI_Init(NULL, NULL);
    HYPRE_Init();
    tolerance = assemble_whole(values + size);
    assemble_parts();
    report("PFMG, Jacobi", with_pfmg, 1);
    report("PFMG, red-black", with_pfmg, 2);
    report("BoomerAMG", with_boomer, 0);
    report("BoomerAMG, aggressive", with_boomer, 1);
    HYPRE_Finalize();
    return MPI_Finalize();
}
