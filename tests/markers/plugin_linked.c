/* A program with no markers of its own, linked to plugin.c. */
int plugin_call(int value);

int main(void) { return plugin_call(plugin_call(0)) == 2 ? 0 : 1; }
