// A waiting rank of Debian's MPICH polls without pause, so ranks that share a core take a time slice for each message.
// Preloading this makes an idle poll give up the core, as Open MPI does by itself.
#define _GNU_SOURCE
#include <dlfcn.h>
#include <sched.h>

unsigned ucp_worker_progress(void *worker) {
    static unsigned (*poll)(void *);
    if (!poll) poll = dlsym(RTLD_NEXT, "ucp_worker_progress");
    unsigned events = poll(worker);
    if (events == 0) sched_yield();
    return events;
}
