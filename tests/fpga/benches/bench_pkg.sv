// What the benches share. +bench=MODULE chooses one, and +seed=N other stimulus than the usual.
package bench_pkg;
  localparam int MOST_CLOCKS = 100_000;

  int checks = 0;

  function automatic bit chosen(string name);
    string wanted;
    return $value$plusargs("bench=%s", wanted) != 0 && wanted == name;
  endfunction

  function automatic void sow();
    int seed;
    if ($value$plusargs("seed=%d", seed) == 0) seed = 1;
    seed = $urandom(seed);
  endfunction

  // Beware that Verilator draws again for each variable in `{a, b} = 2'(pick(3))`.
  function automatic int pick(int choices);
    return int'($urandom % choices);
  endfunction

  function automatic bit chance(int percent);
    return $urandom % 100 < percent;
  endfunction

  function automatic logic [63:0] any_word();
    return {$urandom, $urandom};
  endfunction

  // As a call, it keeps the build short.
  function automatic void compare(logic [63:0] got, logic [63:0] want, int line);
    /*verilator no_inline_task*/
    if (got != want) $fatal(1, "line %0d of the bench: got 'h%0x, not 'h%0x", line, got, want);
  endfunction

  function automatic void finish();
    if (checks == 0) $fatal(1, "the bench checked nothing");
    else $display("PASSED %0d checks", checks);
    $finish;
  endfunction
endpackage
