/* Works with copies of $TEST_SECRET on its stack and in a lock's neighbourhood on the heap. */
#include "tests/profile/spin.h"

struct vault {
    pthread_mutex_t lock;
    char text[256];
};

static void fill(char *buffer, size_t size, const char *secret) {
    for (size_t i = 0, length = strlen(secret); i < size; i++) {
        buffer[i] = secret[i % length];
    }
    __asm__ volatile("" : : "r"(buffer) : "memory");
}

DISTINCT static void handle_secret(const char *secret) {
    char copy[1024];
    fill(copy, sizeof copy, secret);
    SPIN(100 * MS);
    nap(5 * MS);
    OK(strncmp(copy, secret, strlen(secret)));
}

int main(void) {
    const char *secret = getenv("TEST_SECRET");
    struct vault *vault = malloc(sizeof *vault);
    CHECK(secret && vault);
    fill(vault->text, sizeof vault->text, secret);
    OK(pthread_mutex_init(&vault->lock, NULL));
    OK(pthread_mutex_lock(&vault->lock));
    handle_secret(secret);
    OK(pthread_mutex_unlock(&vault->lock));
    free(vault);
}
