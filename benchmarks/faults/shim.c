/* Preloaded into the server. It follows the one instance that holds MARK through the C library,
   from its first write to the sync of its commit, and spoils the call that the plan names. */
#define _GNU_SOURCE
#include <errno.h>
#include <fcntl.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/syscall.h>
#include <unistd.h>

#define MARK "STRIKE-HERE"
#define COMMIT -1
enum { PASS, IO_ERROR, NO_SPACE, SHORT_WRITE, KILL, IO_ERROR_THEN_KILL };

/* Shared with injection.py, which clears it before each instance. */
static struct {
    int step, fault, seen, struck, committer, ended;
    char call[64], part[1024], object[1024];
    int mover;
} *plan;

static int has_plan(void) {
    const char *path = plan ? NULL : getenv("FAULT_PLAN");
    if (path) {
        int file = open(path, O_RDWR);
        plan = mmap(NULL, sizeof *plan, PROT_READ | PROT_WRITE, MAP_SHARED, file, 0);
        close(file);
    }
    return plan && plan->step;
}

static int count(const char *verb, const char *what) {
    int is_due = ++plan->seen == plan->step || (plan->step == COMMIT && plan->ended);
    if (plan->struck || !is_due) return PASS;
    snprintf(plan->call, sizeof plan->call, "%s %s", verb, what);
    plan->struck = 1;
    if (plan->fault == KILL) kill(getpid(), SIGKILL);
    return plan->fault;
}

static int fault_on(const char *verb, int file, const void *content, size_t size) {
    char link[32], path[sizeof plan->part] = "";
    if (!has_plan()) return PASS;
    snprintf(link, sizeof link, "/proc/self/fd/%d", file);
    if (readlink(link, path, sizeof path - 1) < 0) return PASS;
    int is_index = strstr(path, "/index.sqlite") && !strstr(path, "-shm");
    if (is_index && plan->struck && plan->fault == IO_ERROR_THEN_KILL) kill(getpid(), SIGKILL);
    if (!*plan->part && strstr(path, ".part") && memmem(content, size, MARK, strlen(MARK)))
        strcpy(plan->part, path);
    if (!strcmp(path, plan->part)) return count(verb, "object");
    if (plan->mover == gettid() && strstr(path, "/objects")) {
        plan->mover = 0;
        return count(verb, "folder");
    }
    if (!is_index || plan->ended || plan->committer != gettid()) return PASS;
    /* A log that starts anew has its 32-byte header synced first, which is not yet the commit. */
    static __thread size_t last_size;
    plan->ended = !content && last_size != 32;
    last_size = size;
    return count(verb, "index");
}

static int fails(int fault) {
    if (fault != PASS) errno = fault == NO_SPACE ? ENOSPC : EIO;
    return fault != PASS;
}

ssize_t pwrite64(int file, const void *content, size_t size, off64_t position) {
    int fault = fault_on("write", file, content, size);
    if (fault == SHORT_WRITE) size = (size + 1) / 2;
    else if (fails(fault)) return -1;
    return syscall(SYS_pwrite64, file, content, size, position);
}

ssize_t pwrite(int file, const void *content, size_t size, off_t position) {
    return pwrite64(file, content, size, position);
}

int fsync(int file) {
    return fails(fault_on("sync", file, NULL, 0)) ? -1 : syscall(SYS_fsync, file);
}

int fdatasync(int file) {
    return fails(fault_on("sync", file, NULL, 0)) ? -1 : syscall(SYS_fdatasync, file);
}

/* Called by launcher.py: senders share commits, so the instance may be in another thread's. */
void entering(const char *key) {
    if (has_plan() && strstr(plan->object, key)) plan->committer = gettid();
}

int rename(const char *from, const char *to) {
    if (has_plan() && !strcmp(from, plan->part)) {
        plan->mover = gettid();
        snprintf(plan->object, sizeof plan->object, "%s", to);
        if (fails(count("rename", "object"))) return -1;
    }
    return renameat(AT_FDCWD, from, AT_FDCWD, to);
}
