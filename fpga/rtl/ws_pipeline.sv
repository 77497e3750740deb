// The two stages that every target core shares. The first reads a core's state and looks its lines
// up. The second decides, and writes the state back.
module ws_pipeline #(
    parameter int CORES = 64,
    parameter int LINE_BITS = 6,
    parameter int PREDICTOR_BITS = 12,
    localparam int LINE_WIDTH = ws_pkg::ADDRESS_BITS - LINE_BITS
) (
    input logic clk_i,
    input logic clear_i,
    input ws_pkg::sweep_t sweep_i,
    input ws_pkg::latencies_t latencies_i,
    input ws_pkg::latency_t llc_latency_i,
    input logic verbose_i,

    input logic look_i,
    input ws_pkg::core_t look_core_i,
    input ws_pkg::entry_t entry_i,
    input ws_pkg::word_t truth_i,
    input logic [1:0] rights_i,

    input logic flushing_i,
    input logic room_i,
    input ws_pkg::turn_t horizon_i,
    output ws_pkg::core_t core_o,
    output ws_pkg::verdict_e verdict_o,
    output ws_pkg::parking_t parking_o,
    output logic release_o,
    output logic pop_o,
    output logic freeze_o,
    input ws_pkg::pointer_t head_i,
    output logic overflow_o,
    output logic [4:0] spin_o,

    output logic store_o,
    output logic [ws_pkg::ADDRESS_BITS+2:0] store_place_o,
    output ws_pkg::word_t store_value_o,

    output logic look_code_o,
    output logic [LINE_WIDTH-1:0] code_line_o,
    output logic look_data_o,
    output logic [LINE_WIDTH-1:0] data_line_o,
    input logic code_hit_i,
    input ws_pkg::line_t data_state_i,
    input logic data_known_i,
    output logic touch_code_o,
    output logic touch_data_o,
    output logic modify_o,

    output logic request_o,  // for one clock; the rest stay until it is filled
    output logic [LINE_WIDTH-1:0] request_line_o,
    output ws_pkg::use_t request_use_o,
    output ws_pkg::cycle_t request_cycle_o,
    output ws_pkg::warp_t request_warp_o,
    output logic request_lost_o,
    input logic filled_i,
    input ws_pkg::cycle_t fill_done_i,
    input ws_pkg::fill_t fill_i,

    input logic stop_i,
    input ws_pkg::notice_e stop_kind_i,
    input ws_pkg::core_t stop_core_i,
    input ws_pkg::cycle_t epoch_end_i,
    output logic notice_valid_o,
    output logic [ws_pkg::BEAT_BITS-1:0] notice_o
);
  localparam int CORE_BITS = $clog2(CORES);
  localparam int WATCH_BITS = 12;

  ws_pkg::entry_t entry_q;
  ws_pkg::op_t look_op, op;
  ws_pkg::access_t look_access, access;
  ws_pkg::word_t truth_q;
  logic [1:0] rights_q;
  logic valid_q, filled_q;
  logic [CORE_BITS-1:0] look_core, core;

  ws_pkg::address_t look_pc, following, predicted;
  ws_pkg::cycle_t next, new_next, issue, done, burst_until;
  ws_pkg::wait_t waits, elapsed, pending;
  ws_pkg::latency_t span, dependence, branch_stall;
  logic [ws_pkg::SCALED_BITS-1:0] scaled;
  logic [39:0] saved;
  logic [LINE_WIDTH-1:0] code_line, data_line;
  logic needs_code, final_line, mispredicted, acting, in_turn, warped, in_burst, goes_on;
  logic retires, commits, requests, halts, watched;

  assign look_core = CORE_BITS'(look_core_i);
  assign look_op = entry_i.op;
  assign look_access = entry_i.access;
  assign look_data_o = look_i && (look_access.probe || look_access.touch);
  assign data_line_o = LINE_WIDTH'(look_access.address >> LINE_BITS);

  assign core = CORE_BITS'(core_o);
  assign op = entry_q.op;
  assign access = entry_q.access;
  assign data_line = LINE_WIDTH'(access.address >> LINE_BITS);

  assign retires = verdict_o == ws_pkg::DO_RETIRE;
  assign commits = retires || verdict_o == ws_pkg::DO_PIECE;
  assign requests = verdict_o == ws_pkg::DO_REQUEST_CODE || verdict_o == ws_pkg::DO_REQUEST_DATA;
  assign halts = parking_o.valid && parking_o.halts;
  assign release_o = valid_q && !requests;
  assign pop_o = commits || (verdict_o >= ws_pkg::DO_START && verdict_o <= ws_pkg::DO_JUMP);
  assign freeze_o = verdict_o == ws_pkg::DO_REFUTE || verdict_o == ws_pkg::DO_ASK;
  assign overflow_o = valid_q && (new_next >= ws_pkg::NEVER || next >= ws_pkg::NEVER);
  assign spin_o = op.spin;
  assign touch_code_o = needs_code && verdict_o >= ws_pkg::DO_NEXT_LINE;
  assign touch_data_o = commits && access.touch && !filled_q;
  assign modify_o = access.owning;
  assign store_o = commits && access.write;
  assign store_place_o = {access.size, access.address};
  assign store_value_o = access.compare ? entry_q.second : entry_q.first;

  always_ff @(posedge clk_i) begin
    valid_q   <= !clear_i && (look_i || filled_i);
    filled_q  <= filled_i;
    request_o <= !clear_i && requests;
    if (look_i) begin
      assert (clear_i || !(requests || request_o || filled_i));
      entry_q  <= entry_i;
      truth_q  <= truth_i;
      rights_q <= rights_i;
    end
    if (clear_i) core_o <= 8'(sweep_i);
    else if (look_i) core_o <= look_core_i;
    if (requests) begin
      if (verdict_o == ws_pkg::DO_REQUEST_CODE) begin
        {request_line_o, request_cycle_o} <= {code_line, next};
        request_use_o <= ws_pkg::USE_FETCH;
      end else begin
        {request_line_o, request_cycle_o} <= {data_line, done};
        request_use_o <= access.owning ? ws_pkg::USE_STORE : ws_pkg::USE_LOAD;
      end
      request_lost_o <= data_known_i && verdict_o == ws_pkg::DO_REQUEST_DATA;
    end
  end

  ws_fetch #(.CORES(CORES), .LINE_BITS(LINE_BITS)) fetch (
      .clk_i, .clear_i, .look_i,
      .look_core_i(look_core),
      .length_i(look_op.length),
      .look_pc_o(look_pc),
      .wants_o(look_code_o),
      .wanted_line_o(code_line_o),
      .core_i(core),
      .needs_o(needs_code),
      .line_o(code_line),
      .final_o(final_line),
      .following_o(following),
      .verdict_i(verdict_o),
      .jumps_i(op.kind >= ws_pkg::OP_BRANCH || op.role == ws_pkg::ROLE_JUMP),
      .target_i(ws_pkg::ADDRESS_BITS'(entry_q.second)),
      .wrong_lines_i(mispredicted ? op.wrong_lines : 2'b0),
      .wrong_line_i(LINE_WIDTH'(predicted >> LINE_BITS))
  );

  ws_predictor #(.CORES(CORES), .PREDICTOR_BITS(PREDICTOR_BITS)) predictor (
      .clk_i, .clear_i, .sweep_i, .look_i,
      .look_core_i(look_core),
      .look_kind_i(look_op.kind),
      .look_pc_i(look_pc),
      .core_i(core),
      .kind_i(op.kind),
      .following_i(following),
      .named_i(entry_q.first),
      .actual_i(entry_q.second),
      .predicted_o(predicted),
      .wrong_o(mispredicted),
      .learn_i(retires)
  );

  ws_scoreboard #(.CORES(CORES)) scoreboard (
      .clk_i, .clear_i, .look_i,
      .look_core_i(look_core),
      .sources_i(look_op.sources),
      .core_i(core),
      .wait_o(waits),
      .elapsed_i(elapsed),
      .retire_i(retires),
      .results_i(op.results),
      .pending_i(pending)
  );

  ws_burst #(.CORES(CORES)) burst (
      .clk_i, .clear_i, .llc_latency_i, .look_i,
      .look_core_i(look_core),
      .core_i(core),
      .next_i(next),
      .warped_o(warped),
      .open_o(in_burst),
      .goes_on_o(goes_on),
      .until_o(burst_until),
      .warp_o(request_warp_o),
      .span_i(span),
      .scaled_o(scaled),
      .verdict_i(verdict_o),
      .warp_i(ws_pkg::WARP_BITS'(entry_q.first)),
      .halts_i(halts),
      .yields_i(op.kind == ws_pkg::OP_PAUSE || op.spin != 0)
  );

  ws_verdict verdict (
      .valid_i(valid_q),
      .filled_i(filled_q),
      .flushing_i, .room_i,
      .entry_i(entry_q),
      .acting_i(acting),
      .warped_i(warped),
      .in_burst_i(in_burst),
      .goes_on_i(goes_on),
      .needs_code_i(needs_code),
      .code_hit_i,
      .final_line_i(final_line),
      .in_turn_i(in_turn),
      .data_state_i,
      .truth_i(truth_q),
      .rights_i(rights_q),
      .mispredicted_i(mispredicted),
      .verdict_o
  );

  ws_clock #(.CORES(CORES)) clock (
      .clk_i, .clear_i, .latencies_i, .llc_latency_i, .horizon_i, .look_i,
      .look_core_i(look_core),
      .core_i(core),
      .op_i(op),
      .given_i(access.address),
      .wait_i(waits),
      .mispredicted_i(mispredicted),
      .warped_i(warped),
      .in_burst_i(in_burst),
      .burst_until_i(burst_until),
      .fill_done_i,
      .next_o(next),
      .acting_o(acting),
      .issue_o(issue),
      .in_turn_o(in_turn),
      .done_o(done),
      .verdict_i(verdict_o),
      .span_o(span),
      .scaled_i(scaled),
      .new_next_o(new_next),
      .parking_o,
      .elapsed_o(elapsed),
      .pending_o(pending),
      .dependence_o(dependence),
      .branch_stall_o(branch_stall),
      .saved_o(saved)
  );

  // A bit for each line that a core has lost, by its low bits. The host hears of each access to
  // those, to tell false sharing from true.
  ws_ram #(.WIDTH(1), .ADDRESS_BITS(WATCH_BITS)) watches (
      .clk_i,
      .write_i(clear_i || (request_o && request_lost_o)),
      .write_address_i(clear_i ? sweep_i[WATCH_BITS-1:0] : data_line[WATCH_BITS-1:0]),
      .write_data_i(!clear_i),
      .read_i(look_data_o),
      .read_address_i(data_line_o[WATCH_BITS-1:0]),
      .read_data_o(watched)
  );

  ws_reporter #(.CORES(CORES)) reporter (
      .clk_i, .clear_i, .verbose_i,
      .core_i(core_o),
      .verdict_i(verdict_o),
      .pop_i(pop_o),
      .head_i,
      .op_i(op),
      .count_load_i(access.count_load),
      .count_store_i(access.count_store),
      .watched_i(watched && access.touch && !(filled_q && request_lost_o)),
      .halts_i(halts),
      .mispredicted_i(mispredicted),
      .dependence_i(dependence),
      .branch_stall_i(branch_stall),
      .saved_i(saved),
      .next_i(new_next),
      .issue_i(issue),
      .predicted_i(predicted),
      .filled_i,
      .of_code_i(request_use_o == ws_pkg::USE_FETCH),
      .fill_i, .stop_i, .stop_kind_i, .stop_core_i, .epoch_end_i,
      .valid_o(notice_valid_o),
      .notice_o
  );

  logic unused;
  assign unused = ^{look_op, look_access, access};
endmodule
