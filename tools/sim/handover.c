#include "tools/sim/handover.h"

#include "common/text.h"
#include "tools/cli/host.h"
#include "tools/cli/output.h"
#include "tools/report/document.h"

#include <dirent.h>
#include <errno.h>
#include <inttypes.h>
#include <limits.h>
#include <stdlib.h>
#include <unistd.h>

#define RESULT_SUFFIX ".result"

enum { ORDER_FORMAT = 1 };

static json_t *bytes_json(const void *bytes, size_t size) {
    char *text = must_allocate(2 * size + 1, 1);
    for (size_t index = 0; index < size; index++) {
        snprintf(text + 2 * index, 3, "%02x", ((const unsigned char *)bytes)[index]);
    }
    json_t *string = must_have(json_string(text));
    free(text);
    return string;
}

static bool read_bytes(const json_t *string, void *bytes, size_t size) {
    const char *text = text_of(string);
    if (strlen(text) != 2 * size || strspn(text, "0123456789abcdef") != 2 * size) {
        return false;
    }
    for (size_t index = 0; index < size; index++) {
        ((unsigned char *)bytes)[index] = (unsigned char)text_hex_byte(text + 2 * index);
    }
    return true;
}

/* Names may be any bytes, and must come back the same. */
static json_t *name_json(const char *name) { return bytes_json(name, strlen(name)); }

static bool read_name(const json_t *string, char *name, size_t size) {
    size_t length = json_string_length(string) / 2;
    memset(name, 0, size);
    return length < size && read_bytes(string, name, length);
}

/* Builds between two releases have one version, and may differ in these. */
static json_t *version_json(void) {
    return json_sprintf("%s (layout %d.%zu.%zu.%zu)", WARPSIGHT_VERSION, ORDER_FORMAT,
                        sizeof(struct campaign), sizeof(struct variant), sizeof(struct effects));
}

/* Process ids repeat from node to node, so the draft is named after the moment too. */
static bool write_whole(const char *path, const json_t *document, struct error *error) {
    char *draft = text_format("%s.%d-%" PRId64 ".part", path, getpid(), host_now_ns());
    struct output output;
    json_dumpf(document, output_open(&output, path), JSON_COMPACT);
    bool written = output_close_by(&output, draft) || output_fail(path, STATUS_FAILED, error);
    free(draft);
    return written;
}

bool handover_write_order(const char *path, const struct campaign *campaign, json_t *shares,
                          struct error *error) {
    json_t *targets = json_array();
    json_t *variants = json_array();
    for (size_t index = 0; index < campaign->targets.count; index++) {
        json_array_append_new(targets, name_json(campaign->targets.items[index].region));
    }
    for (size_t index = 0; index < campaign->variant_count; index++) {
        const struct variant *variant = &campaign->variants[index];
        json_array_append_new(
            variants, json_pack("{so so}", "plain", bytes_json(variant, sizeof *variant), "effects",
                                bytes_json(variant->effects,
                                           campaign->targets.count * sizeof *variant->effects)));
    }
    const struct timing_choice *timing = campaign->timing;
    char *sources = timing->models.sources ? realpath(timing->models.sources, NULL) : NULL;
    json_t *order = must_have(json_pack(
        "{so ss so so so sb sb so sO}", "version", version_json(), "collection",
        text_at(campaign->collection->index, "id"), "plain", bytes_json(campaign, sizeof *campaign),
        "targets", targets, "variants", variants, "rtl", timing->rtl, "lockstep", timing->lockstep,
        "rtl_sources", name_json(sources ? sources : ""), "shares", shares));
    bool written = write_whole(path, order, error);
    json_decref(order);
    free(sources);
    return written;
}

static bool check_version(const json_t *order, struct error *error) {
    json_t *own = version_json();
    bool same = json_equal(own, json_object_get(order, "version")) ||
                FAIL(error, STATUS_USAGE,
                     "this node has warpsight %s, but %s submitted the job; install one version "
                     "everywhere, or run it from shared storage",
                     text_of(own), text_at(order, "version"));
    json_decref(own);
    return same;
}

static bool read_campaign(const json_t *order, struct campaign *campaign) {
    struct campaign plain;
    if (!read_bytes(json_object_get(order, "plain"), &plain, sizeof plain)) {
        return false;
    }
    plain.collection = campaign->collection;
    plain.timing = campaign->timing;
    plain.targets = (struct warps){0};
    plain.variants = NULL;
    plain.variant_count = 0;
    plain.samples = NULL;
    plain.slurm = NULL;
    *campaign = plain;

    size_t index;
    const json_t *item;
    json_array_foreach(json_object_get(order, "targets"), index, item) {
        char name[SESSION_NAME_SIZE];
        if (!read_name(item, name, sizeof name) ||
            !warps_target(&campaign->targets, name, name, &(struct error){0})) {
            return false;
        }
    }
    size_t count = campaign->targets.count;
    json_array_foreach(json_object_get(order, "variants"), index, item) {
        struct variant *variant = APPEND(campaign->variants, campaign->variant_count);
        bool whole = read_bytes(json_object_get(item, "plain"), variant, sizeof *variant);
        variant->effects = must_allocate(count, sizeof *variant->effects);
        if (!whole || !read_bytes(json_object_get(item, "effects"), variant->effects,
                                  count * sizeof *variant->effects)) {
            return false;
        }
    }
    return campaign->variant_count > 0;
}

static bool prepare_timing(const json_t *order, const struct campaign *campaign,
                           struct error *error) {
    char sources[PATH_MAX];
    read_name(json_object_get(order, "rtl_sources"), sources, sizeof sources);
    /* The submitter's environment may not have been exported. */
    setenv("WARPSIGHT_RTL", sources, 1);
    campaign->timing->rtl = json_is_true(json_object_get(order, "rtl"));
    campaign->timing->lockstep = json_is_true(json_object_get(order, "lockstep"));
    bool ready = true;
    for (size_t index = 0; ready && index < campaign->variant_count; index++) {
        ready = timing_choice_prepare(campaign->timing, &campaign->variants[index].machine,
                                      "--timing rtl", error);
    }
    return ready;
}

json_t *handover_read_order(const char *path, const char *directory, struct campaign *campaign,
                            struct collection *collection, struct error *error) {
    json_error_t cause;
    json_t *order = json_load_file(path, 0, &cause);
    campaign->collection = collection;
    bool ready =
        (access(path, R_OK) == 0 ||
         FAIL(error, STATUS_USAGE,
              "cannot read %s: %s; keep the live-points on storage that the nodes share", path,
              strerror(errno))) &&
        (order || FAIL(error, STATUS_USAGE, "%s is damaged (%s)", path, cause.text)) &&
        check_version(order, error) &&
        (read_campaign(order, campaign) || FAIL(error, STATUS_USAGE, "%s is damaged", path)) &&
        collection_load(collection, directory, error) &&
        (strcmp(text_at(order, "collection"), text_at(collection->index, "id")) == 0 ||
         FAIL(error, STATUS_USAGE, "%s has been sampled again since the job was submitted",
              directory)) &&
        prepare_timing(order, campaign, error);
    json_t *shares = ready ? json_incref(json_object_get(order, "shares")) : NULL;
    if (ready && !shares) {
        error_set(error, STATUS_USAGE, "%s is damaged", path);
    }
    json_decref(order);
    return shares;
}

bool handover_write_result(const char *folder, size_t point, const json_t *sample,
                           struct error *error) {
    char *path = text_format("%s/%zu" RESULT_SUFFIX, folder, point);
    bool written = write_whole(path, sample, error);
    free(path);
    return written;
}

/* Listing the folder, and not asking for each name, keeps NFS from remembering their absence. */
bool handover_take_results(const char *folder,
                           void (*take)(void *context, size_t point, json_t *sample), void *context,
                           struct error *error) {
    DIR *listing = opendir(folder);
    if (!listing) {
        return FAIL(error, STATUS_FAILED, "cannot read %s, where the tasks leave their results: %s",
                    folder, strerror(errno));
    }
    for (const struct dirent *entry; (entry = readdir(listing)) != NULL;) {
        char *end;
        size_t point = strtoul(entry->d_name, &end, 10);
        if (end != entry->d_name && strcmp(end, RESULT_SUFFIX) == 0) {
            char *path = text_format("%s/%s", folder, entry->d_name);
            json_t *sample = json_load_file(path, 0, NULL);
            take(context, point, sample);
            json_decref(sample);
            unlink(path);
            free(path);
        }
    }
    closedir(listing);
    return true;
}
