// Each core as the lowest, under random others, and then none; for the fewest cores and the most.
`include "bench.svh"

module tb_ws_lowest;
  `BENCH(ws_lowest)
  logic [255:0] cores;
  logic [1:0] any;
  core_t of_few, of_many;

  ws_lowest #(.CORES(8)) few (.cores_i(cores[7:0]), .any_o(any[0]), .core_o(of_few));
  ws_lowest #(.CORES(256)) many (.cores_i(cores), .any_o(any[1]), .core_o(of_many));

  initial begin
    @(negedge clk_i);
    for (int lowest_core = 0; lowest_core <= 256; lowest_core++) begin
      cores = ({4{any_word()}} | 256'b1) << lowest_core;
      @(negedge clk_i);
      `CHECK(any, {lowest_core < 256, lowest_core < 8})
      if (any[0]) `CHECK(of_few, lowest_core)
      if (any[1]) `CHECK(of_many, lowest_core)
    end
    finish();
  end
endmodule
