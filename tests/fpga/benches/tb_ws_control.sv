// Every register through a master that stalls, each refusal, the sweep, and the error status.
`include "bench.svh"

module tb_ws_control;
  `BENCH(ws_control)
  `include "axil.svh"

  localparam logic [511:0] SHAPE = {32'hf00d, 416'b0, 32'hbeef, 32'd8};

  logic rst_ni, clear_o, holds_all_o, verbose_o, running_i, failed_o;
  sweep_t sweep_o, swept;
  logic [8:0] cores_o;
  geometry_t l1i_o, l1d_o, llc_o;
  latencies_t latencies_o;
  latency_t llc_latency_o;
  delays_t delays_o;
  error_e error_i;
  core_t error_core_i;
  logic [4:0] select_o;
  word_t total_i;

  ws_control #(.ROW_BITS(10), .SHAPE(SHAPE)) dut (.*);

  logic [31:0] machine[16];

  assign total_i = {27'h1, select_o, 27'h2, select_o};

  always @(posedge clk_i) begin
    if (rst_ni && clear_o && sweep_o != swept) $fatal(1, "the sweep missed row %0d", swept);
    swept <= rst_ni && clear_o ? swept + 1 : 0;
  end

  task automatic await_sweep(int rows);
    while (clear_o) @(negedge clk_i);
    `CHECK(swept, rows)
  endtask

  task automatic check_machine();
    `CHECK({cores_o, l1i_o}, {machine[0][8:0], machine[1]})
    `CHECK({l1d_o, llc_o}, {machine[2], machine[3]})
    for (int at = 0; at < 7; at++) `CHECK(latencies_o[14*at+:14], machine[4+at][13:0])
    `CHECK(llc_latency_o, machine[11][13:0])
    for (int at = 0; at < 4; at++) `CHECK(delays_o[14*at+:14], machine[12+at][13:0])
  endtask

  initial begin
    repeat (2) @(negedge clk_i);
    rst_ni = 1;
    read('h08);
    `CHECK(datum, 1)
    await_sweep(4096);

    for (int at = 0; at < 128; at++) begin
      automatic bit of_machine = at >= 32 && at < 48;
      automatic logic [31:0] value = at == 32 ? 5 : at == 35 ? 'h304 : 32'(any_word());
      if (at == 1) value = 4;
      if (of_machine) machine[at%16] = value;
      write(9'(4 * at), value, at == 1 || of_machine ? OKAY : SLVERR);
      read(9'(4 * at), at inside {0, 2, [16:31], [64:127]} ? OKAY : SLVERR);
      if (at >= 64) `CHECK(datum, {at % 2 == 1 ? 27'h1 : 27'h2, 5'(at / 2)})
      else if (at / 16 == 1) `CHECK(datum, SHAPE[32*(at%16)+:32])
      else `CHECK(datum, at == 0 ? 'h7773_0001 : 0)
    end

    // A write waits while the response to the one before has not been taken.
    {awvalid_i, wvalid_i, awaddr_i} = {2'b11, 9'h00};
    while (!bvalid_o) @(negedge clk_i);
    repeat (4) @(negedge clk_i) `CHECK({awready_o, wready_o, bvalid_o}, 3'b001)
    bready_i = 1;
    @(negedge clk_i) write('h00, 0, SLVERR);

    wstrb_i = 4'h7;
    write('h80, 1, SLVERR);
    {wstrb_i, running_i} = '1;
    write('h84, 1, SLVERR);
    check_machine();
    `CHECK({verbose_o, holds_all_o, clear_o, failed_o}, 4'b1000)

    // The first error stays, and lets the machine be changed under the run that it ended.
    {error_i, error_core_i} = {ERROR_OVERRUN, 8'd3};
    @(negedge clk_i) {error_i, error_core_i} = {ERROR_CLOCK, 8'd1};
    @(negedge clk_i) error_i = ERROR_NONE;
    read('h08);
    `CHECK({failed_o, datum}, 33'h1_0003_0402)
    write('h84, 1);
    `CHECK(l1i_o, 1)
    write('h04, 3);
    running_i = 0;
    await_sweep(8192);
    read('h08);
    `CHECK({verbose_o, holds_all_o, failed_o, datum}, {3'b010, 32'b0})
    finish();
  end
endmodule
