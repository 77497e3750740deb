#include "tools/cli/listener.h"

#include "tools/analysis/recorder.h"
#include "tools/bpf/kernel_waits.h"
#include "tools/cli/host.h"
#include "tools/cli/images.h"

#include <limits.h>
#include <linux/futex.h>
#include <pthread.h>
#include <stdlib.h>
#include <string.h>
#include <sys/syscall.h>
#include <unistd.h>

enum { DRAIN_NS = 25000000, FLUSH_NS = 100000000 };

/* Of the window. */
struct edge {
    _Atomic bool passed; /* the rest is then set */
    uint64_t position;   /* in the stream */
    int64_t real_ns;
};

struct listener {
    struct session *session;
    struct images images;
    struct map pids; /* by thread, for the kernel's waits */
    struct kernel_waits *kernel;
    struct sights sights; /* the summary */
    struct recorder recorder;
    pid_t pid;
    int64_t epoch_ns;
    pthread_t thread;
    bool threaded;
    _Atomic bool stopping;
    struct edge opening;
    struct edge closing;
    uint64_t read;
    uint32_t answered;
    /* The program can write to the ring, so a record is checked and used only as a copy. */
    _Alignas(8)
        uint8_t copy[sizeof(struct stream_record) + sizeof(struct snapshot) + SNAPSHOT_MAX_STACK];
};

static void wake_all(_Atomic uint32_t *word) {
    syscall(SYS_futex, word, FUTEX_WAKE, INT_MAX, NULL, NULL, 0);
}

static struct image *image_of(struct listener *listener, pid_t pid) {
    struct image *image = images_find(&listener->images, pid);
    return image ? image : images_begin(&listener->images, pid);
}

static void take_kernel_wait(void *context, const struct kernel_wait *wait) {
    struct listener *listener = context;
    struct event event = {.type = EVENT_KERNEL_WAIT,
                          .thread = wait->thread,
                          .count = wait->waker,
                          .real_ns = wait->to_ns - listener->epoch_ns,
                          .amount = wait->to_ns - wait->from_ns};
    /* A thread that is too new to have been heard of is most likely the first process's. */
    pid_t pid = (pid_t)map_get(&listener->pids, wait->thread);
    const struct image *image = images_find(&listener->images, pid ? pid : listener->pid);
    if (event.amount > 0) {
        recorder_add(&listener->recorder, image ? image->space : listener->images.root, event,
                     image ? wait->snapshot : NULL);
    }
}

static void take_kernel_waits(struct listener *listener) {
    if (listener->kernel) {
        kernel_waits_drain(listener->kernel, take_kernel_wait, listener);
    }
}

static void begin_image(struct listener *listener, pid_t pid, int64_t record_offset,
                        uint32_t number) {
    if (images_find(&listener->images, pid)) {
        take_kernel_waits(listener); /* while their stacks still have their mappings */
    }
    struct image *image = images_begin(&listener->images, pid);
    space_refresh(image->space);
    sights_settle(&image->sights, image->space, listener->session, number);
    if (listener->kernel) {
        struct thread_layout layout = listener->session->thread_layout;
        layout.record = record_offset;
        (pid == listener->pid ? kernel_waits_follow : kernel_waits_resume)(listener->kernel, pid,
                                                                           &layout);
    }
}

static void answer(struct listener *listener, const struct stream_record *record,
                   const struct snapshot *snapshot) {
    struct stream *stream = &listener->session->stream;
    uint32_t number = ++listener->answered;
    uint64_t aims = 0;
    if (record->kind == STREAM_IMAGE) {
        begin_image(listener, record->pid, (int64_t)record->event.key, number);
    } else if (record->kind == STREAM_MODULES) {
        struct space *space = image_of(listener, record->pid)->space;
        space_refresh(space);
        recorder_take_calls(&listener->recorder, space);
    } else if (snapshot) {
        struct image *image = image_of(listener, record->pid);
        aims = sights_answer(&image->sights, image->space, listener->session, number, record,
                             snapshot);
    }
    stream->answers[number % STREAM_ANSWERS] = aims;
    stream->answered = number;
    wake_all(&stream->answered);
}

static void handle(struct listener *listener, size_t size) {
    const struct stream_record *record = (const void *)listener->copy;
    struct snapshot *snapshot = (void *)(listener->copy + sizeof *record);
    if (size >= sizeof *record + sizeof *snapshot) {
        snapshot->stack_size = size - sizeof *record - sizeof *snapshot;
    } else {
        snapshot = NULL;
    }
    if (record->kind == STREAM_FORK) {
        images_fork(&listener->images, record->pid, (pid_t)record->event.key);
    } else if (record->kind != STREAM_EVENT) {
        answer(listener, record, snapshot);
    } else if (listener->recorder.writer) {
        /* An exit may be sent by another process. */
        if (listener->kernel && record->event.type != EVENT_EXIT) {
            *map_at(&listener->pids, record->event.thread) = (uint32_t)record->pid;
        }
        recorder_add(&listener->recorder, image_of(listener, record->pid)->space, record->event,
                     snapshot);
    }
}

static void pass_edge(const struct listener *listener, struct edge *edge) {
    if (!edge->passed) {
        edge->position = listener->session->stream.written;
        edge->real_ns = host_now_ns() - listener->epoch_ns;
        edge->passed = true;
    }
}

void listener_open_window(struct listener *listener) {
    if (listener) {
        pass_edge(listener, &listener->opening);
    }
}

void listener_close_window(struct listener *listener) {
    if (listener) {
        pass_edge(listener, &listener->closing);
    }
}

static bool has_reached(const struct listener *listener, const struct edge *edge) {
    return listener->recorder.writer && edge->passed && listener->read >= edge->position;
}

static void follow_window(struct listener *listener) {
    struct excerpt *excerpt = &listener->recorder.excerpt;
    if (excerpt->state == EXCERPT_AWAITED && has_reached(listener, &listener->opening)) {
        excerpt_open(excerpt, listener->recorder.writer, listener->opening.real_ns);
    }
    if (excerpt->state != EXCERPT_CLOSED && has_reached(listener, &listener->closing)) {
        excerpt_close(excerpt, listener->closing.real_ns);
    }
}

static void drain(struct listener *listener) {
    struct stream *stream = &listener->session->stream;
    for (uint64_t written = stream->written; listener->read < written && !stream->abandoned;) {
        follow_window(listener);
        size_t offset = listener->read % STREAM_SIZE;
        uint32_t head[2]; /* the size and the kind */
        memcpy(head, &stream->bytes[offset], sizeof head);
        bool pads = head[1] == STREAM_PADDING;
        if (head[0] < (pads ? sizeof head : sizeof(struct stream_record)) ||
            head[0] % STREAM_ALIGNMENT || head[0] > STREAM_SIZE - offset ||
            (!pads && head[0] > sizeof listener->copy) || written - listener->read > STREAM_SIZE) {
            stream->abandoned = true;
            return;
        }
        if (!pads) {
            memcpy(listener->copy, &stream->bytes[offset], head[0]);
        }
        stream->read = listener->read += head[0];
        if (!pads) {
            handle(listener, head[0]);
        }
    }
    follow_window(listener);
    take_kernel_waits(listener);
}

static void *listen_until_stopped(void *argument) {
    struct listener *listener = argument;
    _Atomic uint32_t *bell = &listener->session->stream.bell;
    int64_t flushed_at = 0;
    for (uint32_t rung = *bell; !listener->stopping; rung = *bell) {
        drain(listener);
        if (listener->recorder.writer && host_now_ns() - flushed_at > FLUSH_NS) {
            writer_flush(listener->recorder.writer);
            flushed_at = host_now_ns();
        }
        syscall(SYS_futex, bell, FUTEX_WAIT, rung, &(struct timespec){.tv_nsec = DRAIN_NS}, NULL,
                0);
    }
    return NULL;
}

struct listener *listener_start(const struct experiment *experiment, struct session *session,
                                pid_t pid) {
    if (!experiment_listens(experiment)) {
        return NULL;
    }
    const struct request *request = experiment->request;
    struct listener *listener = must_allocate(1, sizeof *listener);
    listener->session = session;
    listener->pid = pid;
    listener->epoch_ns = session->config.epoch_ns;
    listener->images = (struct images){.root = space_of_process(0),
                                       .summary = &listener->sights,
                                       .recorder = &listener->recorder,
                                       .stream = &session->stream};
    listener->kernel = experiment->kernel;
    listener->recorder =
        (struct recorder){.writer = experiment->writer,

                          .session = session,
                          .excerpt.state = request->delay_ns ? EXCERPT_AWAITED : EXCERPT_WHOLE};
    sights_init(&listener->sights, &request->warps, request->argv[0]);
    if (experiment->writer) {
        writer_machine(experiment->writer, request->cores[0], experiment->trials[0].host_cores,
                       experiment->kernel != NULL, &experiment->calibrations[0].costs);
        for (char **argument = request->argv; *argument; argument++) {
            writer_argument(experiment->writer, *argument);
        }
    }
    listener->threaded =
        pthread_create(&listener->thread, NULL, listen_until_stopped, listener) == 0;
    if (!listener->threaded) {
        session->stream.abandoned = true;
    }
    return listener;
}

void listener_finish(struct listener *listener, struct execution *execution) {
    if (!listener) {
        return;
    }
    struct stream *stream = &listener->session->stream;
    listener->stopping = true;
    stream->bell++;
    wake_all(&stream->bell);
    if (listener->threaded) {
        pthread_join(listener->thread, NULL);
    }
    drain(listener);
    if (listener->recorder.writer && execution) {
        recorder_finish(&listener->recorder, execution->regions, execution->region_count);
    }
    for (size_t index = 0; execution && index < listener->sights.count; index++) {
        const struct sight *sight = &listener->sights.items[index];
        if (!sight->found) {
            execution_miss_target(execution, sight->warp->region, sight->problem.text);
        } else if (sight->line) {
            execution_place_target(execution, sight->warp->region, sight->file, sight->line);
        }
    }
    images_free(&listener->images);
    if (execution && stream->abandoned && listener->sights.count && !execution->failure) {
        execution->failure =
            must_have(strdup("the runtime lost touch with warpsight; run it again"));
    }
    if (execution) {
        execution->sampling = (struct sampling){.samples = listener->recorder.samples,
                                                .partial_stacks = listener->recorder.partial_stacks,
                                                .lost_samples = stream->lost_samples,
                                                .abandoned = stream->abandoned};
    }
    recorder_free(&listener->recorder);
    sights_free(&listener->sights);
    map_free(&listener->pids);
    free(listener);
}
