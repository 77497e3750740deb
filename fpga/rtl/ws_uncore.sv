// When a request is done: its wait for a bank, for DRAM and for its line, under its core's warp.
// What the request met comes from the caches.
module ws_uncore #(
    parameter int BANK_BITS = 4,
    parameter int SLOT_BITS = 16,
    localparam int BANK_WIDTH = BANK_BITS > 0 ? BANK_BITS : 1
) (
    input logic clk_i,
    input logic clear_i,
    input logic [BANK_WIDTH-1:0] sweep_i,
    input ws_pkg::latency_t llc_latency_i,
    input ws_pkg::delays_t delays_i,
    input logic holds_all_i,

    input logic request_i,  // the rest of these stay until it is done
    input logic [BANK_WIDTH-1:0] line_i,
    input ws_pkg::use_t use_i,
    input ws_pkg::cycle_t cycle_i,
    input ws_pkg::warp_t warp_i,
    input logic lost_i,

    input logic found_i,  // with no request, in warming
    input logic [SLOT_BITS-1:0] slot_i,
    input logic allocated_i,
    input logic cold_i,
    input logic dirty_i,
    input logic absent_i,
    input logic exclusive_i,
    input logic [8:0] demoted_i,

    output logic done_o,
    output ws_pkg::cycle_t cycle_o,
    output ws_pkg::fill_t fill_o
);
  localparam int PRODUCT_BITS = ws_pkg::SCALED_BITS + 32;

  typedef enum logic [1:0] {
    IDLE,
    BANK,
    DRAM,
    LINE
  } state_e;

  state_e state_q;
  logic [ws_pkg::CYCLE_BITS-1:0] bank_free[2**BANK_WIDTH];
  logic [ws_pkg::CYCLE_BITS-1:0] busy_until[2**SLOT_BITS];
  ws_pkg::cycle_t dram_free_q, busy_q;
  ws_pkg::scale_t scale_q;
  logic queues_q, pays_dram_q, pays_coherence_q;

  // Rounded to the nearest cycle.
  function automatic logic [ws_pkg::CYCLE_BITS-1:0] cost(logic [ws_pkg::LATENCY_BITS:0] cycles);
    cost = ws_pkg::CYCLE_BITS'((PRODUCT_BITS'(cycles) * PRODUCT_BITS'(scale_q) +
                                PRODUCT_BITS'(32'h8000_0000)) >> 32);
  endfunction

  always_ff @(posedge clk_i) begin : step
    logic [ws_pkg::CYCLE_BITS-1:0] free, start, finish, next_free, busy;
    logic [ws_pkg::LATENCY_BITS-1:0] latency;
    logic [ws_pkg::LATENCY_BITS:0] interval;
    logic [BANK_WIDTH-1:0] bank;
    logic [1:0] level;
    logic of_data, is_free, applies, waits;

    done_o <= 1'b0;
    if (state_q != IDLE || request_i || found_i || clear_i) begin
      of_data = use_i != ws_pkg::USE_FETCH;
      bank = clear_i ? sweep_i : line_i & BANK_WIDTH'(2 ** BANK_BITS - 1);
      busy = !allocated_i ? busy_q : queues_q ? cycle_o : '0;

      // The three steps are alike: wait until something is free, then take its latency.
      interval = state_q == BANK ? {1'b0, delays_i.bank_interval}
                                 : {1'b0, delays_i.dram_interval} << dirty_i;
      case (state_q)
        BANK: begin
          {applies, waits, free, latency} = {1'b1, queues_q, bank_free[bank], llc_latency_i};
        end
        DRAM: begin
          applies = allocated_i && pays_dram_q && !holds_all_i;
          {waits, free, latency} = {applies && queues_q, dram_free_q, delays_i.dram};
        end
        default: begin
          applies = demoted_i != 0 && pays_coherence_q;
          waits = queues_q && (pays_coherence_q || !of_data);
          {free, latency} = {busy, delays_i.remote};
        end
      endcase
      start = waits ? ws_pkg::later(cycle_o, free) : cycle_o;
      finish = applies ? start + cost({1'b0, latency}) : start;
      next_free = start + cost(interval);

      if (clear_i || (state_q == BANK && waits)) bank_free[bank] <= clear_i ? '0 : next_free;
      if (found_i) busy_q <= busy_until[slot_i];
      if (state_q == LINE || (state_q == IDLE && found_i && allocated_i)) begin
        if (state_q == IDLE) busy = '0;
        else if (of_data && waits && (exclusive_i || demoted_i != 0)) busy = finish;
        busy_until[slot_i] <= busy;
      end

      case (state_q)
        IDLE:
        if (request_i) begin
          level = of_data ? warp_i.hit_level : '0;
          is_free = level == 1 || (of_data && warp_i.is_private && lost_i);
          scale_q <= is_free ? '0 : warp_i.scale;
          queues_q <= !is_free && !warp_i.alone && level == 0;
          pays_dram_q <= !is_free && level == 0;
          pays_coherence_q <= !is_free && !warp_i.is_private;
          cycle_o <= cycle_i;
          state_q <= BANK;
        end
        BANK: begin
          fill_o.llc_stall <= finish - cycle_o;
          cycle_o <= finish;
          state_q <= DRAM;
        end
        DRAM:
        if (found_i) begin
          if (waits) dram_free_q <= next_free;
          fill_o.dram_stall <= finish - cycle_o;
          fill_o.llc_miss <= applies;
          fill_o.cold_miss <= applies && cold_i;
          cycle_o <= finish;
          state_q <= LINE;
        end
        default: begin
          fill_o.coherence_stall <= finish - cycle_o;
          fill_o.invalidations <= use_i == ws_pkg::USE_STORE && pays_coherence_q ? demoted_i : '0;
          fill_o.l1_miss <= !of_data || (absent_i && (scale_q != 0 || pays_dram_q));
          fill_o.lost <= of_data && lost_i;
          cycle_o <= finish;
          done_o <= !clear_i;
          state_q <= IDLE;
        end
      endcase

      if (clear_i) begin
        state_q <= IDLE;
        dram_free_q <= '0;
      end
    end
  end

  logic unused;
  assign unused = warp_i.warped;
endmodule
