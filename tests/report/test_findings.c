#include "tests/cli/unit.h"
#include "tools/report/findings.h"
#include "tools/report/verdict.h"

#include <stdlib.h>

#define PARSE "{'kind':'function','name':'parse','warp':'fn:parse=2x','file':'a.c','line':3,"
#define PROFILE(rest) "{'command':'profile','cores':4,'counters':{'samples':900}," rest "}"
#define RUN(rest) "{'command':'run'," rest "}"
#define INSERT "{'warp':'insert=4x','region':'insert'}"

static json_t *document(const char *text) {
    char *copy = must_have(strdup(text));
    for (char *at = copy; (at = strchr(at, '\'')) != NULL;) {
        *at = '"';
    }
    json_t *result = must_have(json_loads(copy, 0, NULL));
    free(copy);
    return result;
}

/* Of the last finding; null if there is none. */
static void assert_brief(const char *text, const char *brief) {
    json_t *result = document(text);
    struct findings findings = findings_of(result);
    assert_int_equal(findings.count > 0, brief != NULL);
    if (brief) {
        assert_string_equal(findings.items[findings.count - 1].brief, brief);
    }
    findings_free(&findings);
    json_decref(result);
}

static void assert_verdict(const char *text, const char *answer, const char *doubts) {
    json_t *result = document(text);
    struct verdict verdict = verdict_of(result);
    assert_string_equal(verdict.answer, answer);
    assert_string_equal(verdict.doubts, doubts);
    json_decref(result);
}

TEST(a_plain_gain) {
    const char *text = PROFILE("'opportunities':[" PARSE "'speedup':1.314}]");
    assert_brief(text, "2x faster here: program 1.31x on 4 cores");
    assert_verdict(
        text, "Making parse twice as fast would make the program 1.31x as fast on 4 cores.", "");
}

TEST(bounds_and_model_error_go_wherever_the_figure_does) {
    const char *text = PROFILE("'model_error':-0.25,'opportunities':[" PARSE
                               "'speedup':1.5,'speedup_low':1.1,'speedup_high':1.5}]");
    assert_brief(text,
                 "2x faster here: program 1.50x on 4 cores (1.10x to 1.50x); the model is 25% off");
    assert_verdict(
        text, "Making parse twice as fast would make the program 1.50x as fast on 4 cores.",
        " A replay can only bound that, between 1.10x and 1.50x. The model is -25% off on "
        "this program, so its figures may be as far out.");
}

TEST(a_live_figure_overrules_the_replay) {
    const char *text =
        PROFILE("'opportunities':[{'kind':'io','name':'load','warp':'io:load=2x',"
                "'speedup':1.9,'confirmed':1.05}," PARSE "'speedup':1.2,'confirmed':1.3}]");
    assert_brief(text, "2x faster here: program 1.30x on 4 cores (live)");
    assert_verdict(
        text,
        "Making parse twice as fast would make the program 1.30x as fast on 4 cores, by live runs.",
        "");
}

TEST(an_untried_twin_does_not_outshine_what_was_refuted) {
    assert_verdict(PROFILE("'opportunities':[" PARSE "'speedup':1.5,'confirmed':1.0}," PARSE
                           "'speedup':1.5}]"),
                   "No change that was tried live gains 1% on 4 cores.",
                   " A replay gives 1.50x for another change, which was not tried live.");
}

TEST(an_answer_from_few_samples_says_so) {
    assert_brief("{'command':'whatif','configuration':{'warps':[{'warp':'line:a.c:3=zero-cost','"
                 "samples':0}]},'projections':[{'cores':2,'speedup':1}]}",
                 "at no cost here: program 1.00x on 2 cores; 0 samples fell here");
}

TEST(a_brief_run_gives_no_answer) {
    const char *text =
        "{'command':'profile','cores':1,'counters':{'samples':9},'opportunities':[" PARSE
        "'speedup':1.9}]}";
    assert_brief(text, "2x faster here: program 1.90x on 1 core; too few samples to be sure");
    assert_verdict(text, "The program computed too briefly to tell what is worth optimising.", "");
}

TEST(changes_may_gain_only_together) {
    assert_verdict(PROFILE("'opportunities':[" PARSE
                           "'speedup':1.0}],'combination':{'warps':['a','b'],'speedup':2}"),
                   "No single change that was tried gains 1%, but 2 together would make the "
                   "program 2.00x as fast on 4 cores.",
                   "");
}

TEST(a_cap_is_a_finding_on_its_own_cores) {
    assert_brief(PROFILE("'cap':{'warp':'lock:table=no-contention','cores':16,'speedup':1.8}"),
                 "without contention on this lock: 1.80x on 16 cores");
    assert_brief(PROFILE("'cap':{'kind':'threads','cores':16}"), NULL);
}

TEST(a_joint_gain_is_not_credited_to_one_warp) {
#define BOTH                                                                                       \
    "'configuration':{'warps':[{'warp':'fn:b=2x'}," INSERT                                         \
    "]},'projections':[{'cores':2,'speedup':1.5},{'cores':8,'speedup':3}]"
    assert_brief(RUN(BOTH),
                 "4x faster here, with 1 other change: program 1.50x on 2 cores, 3.00x on 8 cores");
    assert_brief(
        RUN(BOTH ",'each':[{'warp':'insert=4x','projections':[{'cores':2,'speedup':1.1}]}]"),
        "4x faster here: program 1.10x on 2 cores");
    assert_verdict(RUN(BOTH),
                   "Supposing fn:b=2x and insert=4x makes the program 3.00x as fast on 8 cores.",
                   "");
}

TEST(one_execution_gives_no_speedup) {
    const char *text = RUN("'configuration':{'warps':[" INSERT
                           "]},'projections':[{'cores':2,'warped_seconds':0.25}]");
    assert_brief(text, NULL);
    assert_verdict(text, "Supposing insert=4x, the program would take 250 ms on 2 cores.", "");
}

TEST(the_live_command_repeats_the_window_and_quotes_its_words) {
    json_t *result = document(PROFILE(
        "'configuration':{'program':['./app','a b'],'delay_seconds':0,"
        "'duration_seconds':2.5,'prepare':'rm x'},'opportunities':[" PARSE "'speedup':2}]"));
    struct findings findings = findings_of(result);
    char *command = finding_command(findings.items, result);
    assert_string_equal(command, "warpsight run --cores 4 --duration 2.5 --prepare 'rm x' --warp "
                                 "fn:parse=2x -- ./app 'a b'");
    free(command);
    findings_free(&findings);
    json_decref(result);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_plain_gain),
        cmocka_unit_test(bounds_and_model_error_go_wherever_the_figure_does),
        cmocka_unit_test(a_live_figure_overrules_the_replay),
        cmocka_unit_test(an_untried_twin_does_not_outshine_what_was_refuted),
        cmocka_unit_test(an_answer_from_few_samples_says_so),
        cmocka_unit_test(a_brief_run_gives_no_answer),
        cmocka_unit_test(changes_may_gain_only_together),
        cmocka_unit_test(a_cap_is_a_finding_on_its_own_cores),
        cmocka_unit_test(a_joint_gain_is_not_credited_to_one_warp),
        cmocka_unit_test(one_execution_gives_no_speedup),
        cmocka_unit_test(the_live_command_repeats_the_window_and_quotes_its_words),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
