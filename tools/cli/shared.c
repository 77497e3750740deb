#include "tools/cli/shared.h"

#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/resource.h>
#include <sys/shm.h>
#include <sys/stat.h>
#include <unistd.h>

static bool cannot_share(struct error *error) {
    return FAIL(error, STATUS_FAILED, "cannot make memory to share with the program: %s",
                strerror(errno));
}

/* A limit on the size of files binds a memfd, but not this. Marked for removal at once, it goes
 * when its last user does. */
static bool create_segment(struct shared *shared, struct error *error) {
    int id = shmget(IPC_PRIVATE, SESSION_MEMORY_SIZE, IPC_CREAT | SHM_NORESERVE | 0600);
    void *memory = id < 0 ? MAP_FAILED : shmat(id, NULL, 0);
    bool attached = memory != MAP_FAILED || cannot_share(error);
    shmctl(id, IPC_RMID, NULL);
    shared->session = attached ? memory : NULL;
    snprintf(shared->name, sizeof shared->name, SESSION_SEGMENT_PREFIX "%d", id);
    return attached;
}

bool shared_create(struct shared *shared, struct error *error) {
    struct rlimit limit;
    *shared = (struct shared){.file = -1};
    if (getrlimit(RLIMIT_FSIZE, &limit) == 0 && limit.rlim_cur < SESSION_MEMORY_SIZE) {
        return create_segment(shared, error);
    }
    int file = shared->file = memfd_create("warpsight-session", MFD_CLOEXEC | MFD_ALLOW_SEALING);
    /* The seal keeps the program from taking the memory away under our mapping. */
    bool made =
        (file >= 0 && fchmod(file, 0600) == 0 && ftruncate(file, SESSION_MEMORY_SIZE) == 0 &&
         fcntl(file, F_ADD_SEALS, F_SEAL_SHRINK) == 0) ||
        cannot_share(error);
    if (!made || !shared_open(shared, file, error)) {
        shared_close(shared);
        return false;
    }
    return true;
}

bool shared_open(struct shared *shared, int file, struct error *error) {
    struct stat status;
    *shared = (struct shared){.file = file};
    if (fstat(file, &status) != 0 || status.st_size != SESSION_MEMORY_SIZE) {
        return FAIL(
            error, STATUS_FAILED,
            "this command and libwarpsight.so come from different builds; install them again");
    }
    void *memory = mmap(NULL, sizeof(struct session), PROT_READ | PROT_WRITE, MAP_SHARED, file, 0);
    shared->session = memory == MAP_FAILED ? NULL : memory;
    snprintf(shared->name, sizeof shared->name, "/proc/%d/fd/%d", getpid(), file);
    return shared->session || cannot_share(error);
}

void shared_close(struct shared *shared) {
    if (shared->session) {
        munmap(shared->session, sizeof *shared->session);
    }
    if (shared->file >= 0) {
        close(shared->file);
    }
    *shared = (struct shared){.file = -1};
}
