// A bench drives its module after a falling edge, and sees at the rising edge what the module's
// registers see. Only the chosen bench has a clock, so the others never start. Variables start
// at zero, and the benches rely on that; most clear their module again once it has been used.
`ifndef BENCH_SVH
`define BENCH_SVH

`define BENCH(name) \
  import bench_pkg::*; \
  import ws_pkg::*; \
  logic clk_i; \
  initial \
    if (chosen(`"name`")) begin \
      sow(); \
      for (int edges = 0; edges < 2 * MOST_CLOCKS; edges++) #1 clk_i = !edges[0]; \
      $fatal(1, "the bench did not finish"); \
    end

// For values of up to 64 bits.
`define CHECK(got, want) \
  begin \
    checks++; \
    compare(64'($unsigned(got)), 64'($unsigned(want)), `__LINE__); \
  end

`define HOLDS(condition) `CHECK((condition) != 0, 1'b1)

`endif
