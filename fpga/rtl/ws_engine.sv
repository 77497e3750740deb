// The timing partition. docs/timing.md is its specification, docs/fpga.md tells how it works, and
// docs/fpga-interface.md what is on these ports. The defaults are the `atom` machine on 64 cores.
module ws_engine #(
    parameter int CORES = 64,  // a power of two, from 8 to 256
    parameter int LINE_BITS = 6,
    parameter int QUEUE_BITS = 6,  // from 5 to 9
    parameter int PREDICTOR_BITS = 12,
    parameter int BANK_BITS = 4,
    parameter int L1I_SET_BITS = 6,
    parameter int L1I_WAYS = 4,
    parameter int L1D_SET_BITS = 6,
    parameter int L1D_WAYS = 4,
    parameter int LLC_SET_BITS = 13,
    parameter int LLC_WAYS = 8,
    parameter int FLEXIBLE = 0  // if 1, the registers may choose fewer sets as well as ways
) (
    input logic aclk,
    input logic aresetn,
    output logic irq,  // the error status is set

    input logic s_axis_tvalid,
    output logic s_axis_tready,
    input logic [255:0] s_axis_tdata,
    input logic s_axis_tlast,

    output logic m_axis_tvalid,
    input logic m_axis_tready,
    output logic [255:0] m_axis_tdata,

    input logic s_axil_awvalid,
    output logic s_axil_awready,
    input logic [8:0] s_axil_awaddr,
    input logic s_axil_wvalid,
    output logic s_axil_wready,
    input logic [31:0] s_axil_wdata,
    input logic [3:0] s_axil_wstrb,
    output logic s_axil_bvalid,
    input logic s_axil_bready,
    output logic [1:0] s_axil_bresp,
    input logic s_axil_arvalid,
    output logic s_axil_arready,
    input logic [8:0] s_axil_araddr,
    output logic s_axil_rvalid,
    input logic s_axil_rready,
    output logic [31:0] s_axil_rdata,
    output logic [1:0] s_axil_rresp,

    output logic read_valid,
    input logic read_ready,
    output logic [47:0] read_address,
    input logic answer_valid,
    input logic [63:0] answer_data,
    input logic [1:0] answer_rights,
    output logic write_valid,
    input logic write_ready,
    output logic [47:0] write_address,
    output logic [2:0] write_size,
    output logic [63:0] write_data
);
  function automatic int larger(int a, int b);
    larger = a > b ? a : b;
  endfunction

  function automatic logic [16*32-1:0] page(int at, logic [31:0] word);
    page = (16 * 32)'(word) << 32 * at;
  endfunction

  localparam int LINE_WIDTH = ws_pkg::ADDRESS_BITS - LINE_BITS;
  localparam int SLOT_BITS = LLC_SET_BITS + larger($clog2(LLC_WAYS), 1);
  localparam int BANK_WIDTH = larger(BANK_BITS, 1);
  localparam int ROW_BITS =
      larger(larger(8, PREDICTOR_BITS - 4), larger(L1I_SET_BITS, L1D_SET_BITS));
  localparam logic [16*32-1:0] SHAPE = page(0, CORES) | page(1, LINE_BITS) | page(2, QUEUE_BITS) |
      page(3, PREDICTOR_BITS) | page(4, BANK_BITS) | page(5, L1I_SET_BITS) | page(6, L1I_WAYS) |
      page(7, L1D_SET_BITS) | page(8, L1D_WAYS) | page(9, LLC_SET_BITS) | page(10, LLC_WAYS) |
      page(11, FLEXIBLE);

  logic clk_i, clear_i;
  assign clk_i = aclk;

  // Configuration.
  ws_pkg::sweep_t sweep;
  logic holds_all, verbose;
  logic [8:0] cores;
  ws_pkg::geometry_t l1i, l1d, llc;
  ws_pkg::latencies_t latencies;
  ws_pkg::latency_t llc_latency;
  ws_pkg::delays_t delays;
  ws_pkg::error_e error, parser_error, ingress_error;
  logic [4:0] total_select;
  ws_pkg::word_t total;

  // From the stream.
  ws_pkg::entry_t beat;
  ws_pkg::packet_e packet_kind;
  ws_pkg::core_t packet_core;
  ws_pkg::pointer_t packet_pointer;
  logic opens, pushes, runs, warms;

  // The barrier and the choice of a core.
  logic [CORES-1:0] awake, stocked;
  logic running, flushing, stop, picks, picked_q, inflight_room, store_room, notice_room;
  ws_pkg::core_t pick, pick_q, stop_core;
  ws_pkg::entry_t picked_entry;
  ws_pkg::turn_t horizon;
  ws_pkg::notice_e stop_kind;
  ws_pkg::cycle_t epoch_end, progress;

  // The pipeline.
  logic looks, releases, pops, freezes, overflow, stores, notice_valid;
  ws_pkg::core_t look_core, core;
  ws_pkg::entry_t look_entry;
  ws_pkg::word_t truth, store_value;
  logic [1:0] rights;
  ws_pkg::verdict_e verdict;
  ws_pkg::parking_t parking;
  ws_pkg::pointer_t head;
  logic [4:0] spin;
  logic [ws_pkg::ADDRESS_BITS+2:0] store_place;
  logic [ws_pkg::BEAT_BITS-1:0] notice;

  // The caches.
  logic look_code, look_data, code_hit, data_known, touch_code, touch_data, modify;
  logic [LINE_WIDTH-1:0] code_line, data_line, request_line, warm_line;
  ws_pkg::line_t data_state;
  logic request, request_lost, caches_ready, caches_idle, filled;
  ws_pkg::use_t request_use;
  ws_pkg::cycle_t request_cycle, fill_done;
  ws_pkg::warp_t request_warp;
  ws_pkg::fill_t fill;
  logic found, allocated, cold, dirty, absent, exclusive;
  logic [SLOT_BITS-1:0] slot;
  logic [8:0] demoted;

  assign warm_line = LINE_WIDTH'(beat.access.address >> LINE_BITS);

  always_comb begin
    if (overflow) error = ws_pkg::ERROR_CLOCK;
    else if (parser_error != ws_pkg::ERROR_NONE) error = parser_error;
    else error = ingress_error;
  end

  always_ff @(posedge clk_i) begin
    picked_q <= picks && !clear_i;
    pick_q   <= pick;
  end

  ws_control #(.ROW_BITS(ROW_BITS), .SHAPE(SHAPE)) control (
      .clk_i,
      .rst_ni(aresetn),
      .awvalid_i(s_axil_awvalid), .awready_o(s_axil_awready), .awaddr_i(s_axil_awaddr),
      .wvalid_i(s_axil_wvalid), .wready_o(s_axil_wready), .wdata_i(s_axil_wdata),
      .wstrb_i(s_axil_wstrb),
      .bvalid_o(s_axil_bvalid), .bready_i(s_axil_bready), .bresp_o(s_axil_bresp),
      .arvalid_i(s_axil_arvalid), .arready_o(s_axil_arready), .araddr_i(s_axil_araddr),
      .rvalid_o(s_axil_rvalid), .rready_i(s_axil_rready), .rdata_o(s_axil_rdata),
      .rresp_o(s_axil_rresp),
      .clear_o(clear_i), .sweep_o(sweep), .holds_all_o(holds_all), .verbose_o(verbose),
      .cores_o(cores), .l1i_o(l1i), .l1d_o(l1d), .llc_o(llc),
      .latencies_o(latencies), .llc_latency_o(llc_latency), .delays_o(delays),
      .running_i(running), .error_i(error), .error_core_i(overflow ? core : packet_core),
      .failed_o(irq), .select_o(total_select), .total_i(total)
  );

  ws_parser #(.LINE_BITS(LINE_BITS)) parser (
      .clk_i, .clear_i, .failed_i(irq), .cores_i(cores), .running_i(running),
      .tvalid_i(s_axis_tvalid), .tready_o(s_axis_tready), .tdata_i(s_axis_tdata),
      .tlast_i(s_axis_tlast),
      .entry_o(beat), .kind_o(packet_kind), .core_o(packet_core), .pointer_o(packet_pointer),
      .open_o(opens), .push_o(pushes), .run_o(runs), .warm_o(warms),
      .caches_ready_i(caches_ready), .caches_idle_i(caches_idle), .error_o(parser_error)
  );

  ws_ingress #(.CORES(CORES), .QUEUE_BITS(QUEUE_BITS)) ingress (
      .clk_i, .clear_i, .sweep_i(8'(sweep)),
      .open_i(opens), .push_i(pushes), .kind_i(packet_kind), .fill_core_i(packet_core),
      .pointer_i(packet_pointer), .entry_i(beat), .error_o(ingress_error),
      .stocked_o(stocked), .read_i(picks), .read_core_i(pick), .entry_o(picked_entry),
      .core_i(core), .head_o(head), .pop_i(pops), .freeze_i(freezes)
  );

  ws_barrier #(.CORES(CORES)) barrier (
      .clk_i, .clear_i, .lookahead_i(llc_latency),
      .start_i(opens && packet_kind == ws_pkg::PACKET_START), .start_core_i(packet_core),
      .run_i(runs), .until_i(beat.access.address), .goal_i(ws_pkg::CYCLE_BITS'(beat.first)),
      .progress_i(progress),
      .running_o(running), .flushing_o(flushing), .awake_o(awake), .horizon_o(horizon),
      .parking_i(parking), .core_i(core),
      .settled_i(notice_room && !write_valid),
      .stop_o(stop), .stop_kind_o(stop_kind), .stop_core_o(stop_core), .epoch_end_o(epoch_end)
  );

  ws_scheduler #(.CORES(CORES)) scheduler (
      .clk_i, .clear_i,
      .enable_i(running && inflight_room && !irq),
      .wanting_i(flushing ? awake : awake & stocked),
      .pick_o(picks), .core_o(pick), .release_i(releases), .release_core_i(core)
  );

  ws_inflight inflight (
      .clk_i, .clear_i,
      .room_o(inflight_room), .push_i(picked_q), .blank_i(flushing), .core_i(pick_q),
      .entry_i(picked_entry),
      .valid_o(looks), .core_o(look_core), .entry_o(look_entry), .truth_o(truth), .rights_o(rights),
      .store_room_o(store_room), .store_i(stores), .store_place_i(store_place),
      .store_value_i(store_value),
      .read_valid_o(read_valid), .read_ready_i(read_ready), .read_address_o(read_address),
      .answer_valid_i(answer_valid), .answer_data_i(answer_data), .answer_rights_i(answer_rights),
      .write_valid_o(write_valid), .write_ready_i(write_ready), .write_address_o(write_address),
      .write_size_o(write_size), .write_data_o(write_data)
  );

  ws_pipeline #(.CORES(CORES), .LINE_BITS(LINE_BITS), .PREDICTOR_BITS(PREDICTOR_BITS)) pipeline (
      .clk_i, .clear_i, .sweep_i(sweep), .latencies_i(latencies), .llc_latency_i(llc_latency),
      .verbose_i(verbose),
      .look_i(looks), .look_core_i(look_core), .entry_i(look_entry), .truth_i(truth),
      .rights_i(rights),
      .flushing_i(flushing), .room_i(notice_room && store_room), .horizon_i(horizon),
      .core_o(core), .verdict_o(verdict), .parking_o(parking), .release_o(releases), .pop_o(pops),
      .freeze_o(freezes), .head_i(head), .overflow_o(overflow), .spin_o(spin),
      .store_o(stores), .store_place_o(store_place), .store_value_o(store_value),
      .look_code_o(look_code), .code_line_o(code_line), .look_data_o(look_data),
      .data_line_o(data_line), .code_hit_i(code_hit), .data_state_i(data_state),
      .data_known_i(data_known), .touch_code_o(touch_code), .touch_data_o(touch_data),
      .modify_o(modify),
      .request_o(request), .request_line_o(request_line), .request_use_o(request_use),
      .request_cycle_o(request_cycle), .request_warp_o(request_warp),
      .request_lost_o(request_lost), .filled_i(filled), .fill_done_i(fill_done), .fill_i(fill),
      .stop_i(stop), .stop_kind_i(stop_kind), .stop_core_i(stop_core), .epoch_end_i(epoch_end),
      .notice_valid_o(notice_valid), .notice_o(notice)
  );

  ws_caches #(
      .CORES(CORES), .LINE_WIDTH(LINE_WIDTH), .L1I_SET_BITS(L1I_SET_BITS), .L1I_WAYS(L1I_WAYS),
      .L1D_SET_BITS(L1D_SET_BITS), .L1D_WAYS(L1D_WAYS), .LLC_SET_BITS(LLC_SET_BITS),
      .LLC_WAYS(LLC_WAYS), .FLEXIBLE(FLEXIBLE != 0)
  ) caches (
      .clk_i, .clear_i, .sweep_i(sweep), .cores_i(cores), .l1i_i(l1i), .l1d_i(l1d), .llc_i(llc),
      .look_core_i(look_core), .look_code_i(look_code), .code_line_i(code_line),
      .look_data_i(look_data), .data_line_i(data_line), .code_hit_o(code_hit),
      .data_state_o(data_state), .data_known_o(data_known), .touch_code_i(touch_code),
      .touch_data_i(touch_data), .modify_i(modify),
      .ready_o(caches_ready), .idle_o(caches_idle), .request_i(request || warms),
      .request_core_i(running ? core : beat.first[7:0]),
      .request_line_i(running ? request_line : warm_line),
      .request_use_i(running ? request_use : beat.first[9:8]),
      .found_o(found), .slot_o(slot), .allocated_o(allocated), .cold_o(cold), .dirty_o(dirty),
      .absent_o(absent), .exclusive_o(exclusive), .demoted_o(demoted)
  );

  ws_uncore #(.BANK_BITS(BANK_BITS), .SLOT_BITS(SLOT_BITS)) uncore (
      .clk_i, .clear_i, .sweep_i(BANK_WIDTH'(sweep)), .llc_latency_i(llc_latency),
      .delays_i(delays), .holds_all_i(holds_all),
      .request_i(request), .line_i(BANK_WIDTH'(request_line)), .use_i(request_use),
      .cycle_i(request_cycle), .warp_i(request_warp), .lost_i(request_lost),
      .found_i(found), .slot_i(slot), .allocated_i(allocated), .cold_i(cold), .dirty_i(dirty),
      .absent_i(absent), .exclusive_i(exclusive), .demoted_i(demoted),
      .done_o(filled), .cycle_o(fill_done), .fill_o(fill)
  );

  // A pass that finds room may add a fill's notice and its own, behind one that is on its way.
  ws_fifo #(.WIDTH(ws_pkg::BEAT_BITS), .DEPTH_BITS(5), .SPARE(3)) notices (
      .clk_i, .clear_i, .push_i(notice_valid), .data_i(notice), .room_o(notice_room),
      .valid_o(m_axis_tvalid), .data_o(m_axis_tdata), .pop_i(m_axis_tvalid && m_axis_tready)
  );

  ws_statistics statistics (
      .clk_i, .clear_i, .running_i(running),
      .starved_i(running && !flushing && awake != 0 && (awake & stocked) == 0),
      .warm_i(warms), .verdict_i(verdict), .spin_i(spin),
      .notice_valid_i(notice_valid), .notice_i(notice),
      .progress_o(progress), .select_i(total_select), .total_o(total)
  );
endmodule
