// Random passes of interleaved cores, against the pipeline's rules in docs/timing.md.
`include "bench.svh"

module tb_ws_clock;
  `BENCH(ws_clock)
  logic clear_i, look_i, mispredicted_i, warped_i, in_burst_i, acting_o, in_turn_o;
  latencies_t latencies_i = '{
      multiply: 3, floating: 5, divide: 30, pause: 70, clock: 7, system: 200, l1d: 2
  };
  latency_t llc_latency_i = 12, span_o, dependence_o, branch_stall_o;
  turn_t horizon_i;
  logic [2:0] look_core_i, core_i;
  op_t op_i;
  cycle_t given_i, burst_until_i, fill_done_i, next_o, issue_o, done_o, new_next_o;
  wait_t wait_i, elapsed_o, pending_o;
  verdict_e verdict_i;
  logic [35:0] scaled_i;
  parking_t parking_o, parking;
  logic [39:0] saved_o;

  ws_clock #(.CORES(8)) dut (.*);

  cycle_t nexts[8], next, issue, done, ready, plain;
  logic [7:0] acting;
  bit delayed, kernel, holds;

  function automatic void retire();
    case (op_i.kind)
      OP_MULTIPLY: ready = done + 3;
      OP_FLOAT: ready = done + 5;
      OP_DIVIDE: ready = done + 30;
      OP_PAUSE: ready = done + 70;
      OP_CLOCK: ready = done + 7;
      OP_SYSTEM: ready = done + 200;
      default: ready = done + 1;
    endcase
    if (op_i.loads) ready += 2;
    if (kernel) ready = later(ready, issue + 12);
    plain = holds ? ready : mispredicted_i ? ready + 4 : done + 1;
    `CHECK(span_o, plain - next - (done - issue))
    `CHECK(dependence_o, issue - next + (holds ? ready - done - 48'd1 : 48'd0))
    `CHECK(branch_stall_o, mispredicted_i ? plain - done - 48'd1 : 48'd0)
    `CHECK(pending_o, later(ready, plain) - plain)
    next = in_burst_i ? next + (done - issue) + 48'(scaled_i) : plain;
    if (kernel) next = later(next, issue + 12);
    `CHECK(saved_o, 40'(plain - next))
    parking = {!in_burst_i && !op_i.eager && {next, 8'(core_i)} >= horizon_i, 2'b0, next};
    if (kernel) parking = {3'b111, issue};
    acting[core_i] = 0;
  endfunction

  initial begin
    @(negedge clk_i);
    for (int step = 0; step < 1000; step++) begin
      {clear_i, look_i} = {step % 500 < 8, 1'b1};
      core_i = 3'(clear_i ? step : pick(8));
      look_core_i = core_i;
      @(negedge clk_i) look_i = 0;
      if (clear_i) begin
        {nexts[core_i], acting[core_i]} = '0;
        continue;
      end
      op_i = any_word();
      op_i.kind = kind_e'(pick(14));
      kernel = op_i.kind inside {OP_CLOCK, OP_SYSTEM};
      holds = kernel || op_i.kind inside {OP_DIVIDE, OP_PAUSE};
      {mispredicted_i, warped_i} = {op_i.kind >= OP_BRANCH && chance(50), chance(50)};
      {in_burst_i, wait_i, scaled_i} = {chance(25), 6'(pick(2) * pick(64)), 36'(pick(100))};
      {next, plain} = {2{nexts[core_i]}};
      issue = next + 48'(wait_i);
      horizon_i = {issue + 48'(pick(3)), 8'(pick(8))};
      {burst_until_i, given_i} = {next + 48'(pick(2) * 9) - 48'(next != 0), 48'(pick(2000))};
      fill_done_i = issue + 48'(pick(300));
      delayed = !kernel && chance(15);
      done = delayed ? fill_done_i : issue;
      if (delayed) begin
        verdict_i = DO_REQUEST_DATA;
        @(negedge clk_i);
      end
      verdict_i = delayed || chance(40) ? DO_RETIRE : verdict_e'(1 + pick(17));
      @(posedge clk_i);
      `CHECK({acting_o, next_o}, {acting[core_i], next})
      `CHECK({in_turn_o, issue_o}, {{issue, 8'(core_i)} < horizon_i, issue})
      `CHECK(done_o, done)
      case (verdict_i)
        DO_START: next = later(next, given_i);
        DO_CROSS: next += given_i;
        DO_CLOSE_BURST: if (in_burst_i) next = later(next, burst_until_i);
        DO_TAKE_CODE: {acting[core_i], next} = {in_burst_i, fill_done_i};
        default: ;
      endcase
      if (verdict_i == DO_CLOSE_BURST) `CHECK(dependence_o, next - plain)
      plain = next;
      case (verdict_i)
        DO_FLUSH: parking = {3'b100, 48'b0};
        DO_START: parking = {3'b100, next};
        DO_CLOSE_BURST: parking = {warped_i, 2'b10, next};
        DO_AWAIT_CODE: parking = {3'b110, next};
        DO_AWAIT_TURN: parking = {3'b100, issue};
        DO_AWAIT_DATA: parking = {3'b110, issue};
        DO_REFUSE, DO_FAULT: parking = {3'b111, issue};
        DO_RETIRE: retire();
        default: parking = '0;
      endcase
      if (parking.valid && !(verdict_i inside {DO_FLUSH, DO_RETIRE})) acting[core_i] = parking.acts;
      `CHECK({parking_o.valid, new_next_o}, {parking.valid, next})
      if (parking.valid) `CHECK(parking_o, parking)
      `CHECK(elapsed_o, plain - nexts[core_i] < 63 ? plain - nexts[core_i] : 48'd63)
      nexts[core_i] = next;
      @(negedge clk_i) verdict_i = DO_NOTHING;
    end
    finish();
  end
endmodule
