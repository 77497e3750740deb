// Each core's `next`, the first cycle in which it may issue: what a pass adds to that, and whether
// the core then parks at the barrier.
module ws_clock #(
    parameter int CORES = 64
) (
    input logic clk_i,
    input logic clear_i,
    input ws_pkg::latencies_t latencies_i,
    input ws_pkg::latency_t llc_latency_i,
    input ws_pkg::turn_t horizon_i,

    input logic look_i,
    input logic [$clog2(CORES)-1:0] look_core_i,

    input logic [$clog2(CORES)-1:0] core_i,
    input ws_pkg::op_t op_i,
    input ws_pkg::cycle_t given_i,  // where a start begins, or what a crossing adds
    input ws_pkg::wait_t wait_i,
    input logic mispredicted_i,
    input logic warped_i,
    input logic in_burst_i,
    input ws_pkg::cycle_t burst_until_i,
    input ws_pkg::cycle_t fill_done_i,
    output ws_pkg::cycle_t next_o,
    output logic acting_o,
    output ws_pkg::cycle_t issue_o,
    output logic in_turn_o,
    output ws_pkg::cycle_t done_o,  // the instruction's accesses so far

    input ws_pkg::verdict_e verdict_i,
    output ws_pkg::latency_t span_o,  // what it adds, less the wait for fills
    input logic [ws_pkg::SCALED_BITS-1:0] scaled_i,
    output ws_pkg::cycle_t new_next_o,
    output ws_pkg::parking_t parking_o,
    output ws_pkg::wait_t elapsed_o,
    output ws_pkg::wait_t pending_o,
    output ws_pkg::latency_t dependence_o,
    output ws_pkg::latency_t branch_stall_o,
    output logic [39:0] saved_o
);
  localparam int CYCLE_BITS = ws_pkg::CYCLE_BITS;
  localparam int LATENCY_BITS = ws_pkg::LATENCY_BITS;
  localparam logic [LATENCY_BITS-1:0] FRONT_STAGES = 4;

  logic [CYCLE_BITS:0] clocks[CORES];  // whether its next turn is an action, and its `next`
  logic delayed_q;  // the instruction has had a fill of data
  logic for_kernel, holds, acts;
  ws_pkg::latency_t latency, after;
  ws_pkg::cycle_t unscaled, moved;

  assign issue_o = next_o + CYCLE_BITS'(wait_i);
  assign in_turn_o = {issue_o, 8'(core_i)} < horizon_i;
  assign done_o = delayed_q ? fill_done_i : issue_o;
  assign for_kernel = op_i.kind == ws_pkg::OP_CLOCK || op_i.kind == ws_pkg::OP_SYSTEM;
  assign holds = op_i.kind >= ws_pkg::OP_DIVIDE && op_i.kind <= ws_pkg::OP_SYSTEM;

  // This does not wait for the verdict, as a warp has yet to scale it.
  always_comb begin
    case (op_i.kind)
      ws_pkg::OP_MULTIPLY: latency = latencies_i.multiply;
      ws_pkg::OP_FLOAT: latency = latencies_i.floating;
      ws_pkg::OP_DIVIDE: latency = latencies_i.divide;
      ws_pkg::OP_PAUSE: latency = latencies_i.pause;
      ws_pkg::OP_CLOCK: latency = latencies_i.clock;
      ws_pkg::OP_SYSTEM: latency = latencies_i.system;
      default: latency = 1;
    endcase
    if (op_i.loads) latency += latencies_i.l1d;
    if (for_kernel && latency < llc_latency_i) latency = llc_latency_i;
    after  = holds ? latency : mispredicted_i ? latency + FRONT_STAGES : 1;
    span_o = after + LATENCY_BITS'(wait_i);
  end

  always_comb begin
    new_next_o = next_o;
    unscaled = next_o;
    acts = acting_o;
    parking_o = '0;
    moved = '0;
    elapsed_o = '0;
    pending_o = '0;
    dependence_o = '0;
    branch_stall_o = '0;
    saved_o = '0;
    if (verdict_i != ws_pkg::DO_NOTHING) begin
      case (verdict_i)
        ws_pkg::DO_FLUSH: parking_o.valid = 1'b1;
        ws_pkg::DO_START: begin
          unscaled  = ws_pkg::later(next_o, given_i);
          parking_o = {3'b100, unscaled};
        end
        ws_pkg::DO_CROSS: unscaled = next_o + given_i;
        ws_pkg::DO_CLOSE_BURST: begin
          if (in_burst_i) unscaled = ws_pkg::later(next_o, burst_until_i);
          dependence_o = LATENCY_BITS'(unscaled - next_o);
          parking_o = {warped_i, 2'b10, unscaled};
        end
        ws_pkg::DO_AWAIT_CODE: parking_o = {3'b110, next_o};
        ws_pkg::DO_TAKE_CODE: begin
          unscaled = fill_done_i;
          acts = in_burst_i;
        end
        ws_pkg::DO_AWAIT_TURN: parking_o = {3'b100, issue_o};
        ws_pkg::DO_AWAIT_DATA: parking_o = {3'b110, issue_o};
        ws_pkg::DO_REFUSE, ws_pkg::DO_FAULT: parking_o = {3'b111, issue_o};
        ws_pkg::DO_RETIRE: unscaled = done_o + CYCLE_BITS'(after);
        default: ;
      endcase
      new_next_o = unscaled;

      if (verdict_i == ws_pkg::DO_RETIRE) begin
        acts = 1'b0;
        if (in_burst_i) begin
          new_next_o = unscaled - CYCLE_BITS'(span_o) + CYCLE_BITS'(scaled_i);
          if (for_kernel)
            new_next_o = ws_pkg::later(new_next_o, issue_o + CYCLE_BITS'(llc_latency_i));
          saved_o = 40'(unscaled - new_next_o);
        end
        if (holds) dependence_o = span_o - 1'b1;
        else dependence_o = LATENCY_BITS'(wait_i);
        if (mispredicted_i) branch_stall_o = after - 1'b1;
        else if (!holds) pending_o = ws_pkg::WAIT_BITS'(latency - 1'b1);
        // Parking now spares the pass that would find that the next instruction is not in turn.
        if (for_kernel) parking_o = {3'b111, issue_o};
        else parking_o =
            {!in_burst_i && !op_i.eager && {unscaled, 8'(core_i)} >= horizon_i, 2'b00, unscaled};
      end else if (parking_o.valid && verdict_i != ws_pkg::DO_FLUSH) begin
        acts = parking_o.acts;
      end

      moved = unscaled - next_o;
      elapsed_o = moved >> ws_pkg::WAIT_BITS != 0 ? '1 : ws_pkg::WAIT_BITS'(moved);
    end
  end

  always_ff @(posedge clk_i) begin
    if (look_i) {acting_o, next_o} <= clocks[look_core_i];
    if (clear_i || verdict_i != ws_pkg::DO_NOTHING)
      clocks[core_i] <= clear_i ? '0 : {acts, new_next_o};
    if (clear_i || verdict_i == ws_pkg::DO_RETIRE) delayed_q <= 1'b0;
    else if (verdict_i == ws_pkg::DO_REQUEST_DATA) delayed_q <= 1'b1;
  end

  logic unused;
  assign unused = ^op_i;
endmodule
