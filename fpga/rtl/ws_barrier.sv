// The cycle barrier. What a core does to others takes effect one last-level latency after its
// issue, so all cores may run, in any order, to that far past the earliest. Each parks at this
// horizon, or when it must act. Once all have parked, the horizon moves on, or the earliest acts
// alone.
module ws_barrier #(
    parameter int CORES = 64
) (
    input logic clk_i,
    input logic clear_i,
    input ws_pkg::latency_t lookahead_i,

    input logic start_i,
    input ws_pkg::core_t start_core_i,
    input logic run_i,
    input ws_pkg::cycle_t until_i,
    input ws_pkg::cycle_t goal_i,
    input ws_pkg::cycle_t progress_i,

    output logic running_o,
    output logic flushing_o,  // the cores that are awake only report their counts, and park
    output logic [CORES-1:0] awake_o,
    output ws_pkg::turn_t horizon_o,
    input ws_pkg::parking_t parking_i,
    input ws_pkg::core_t core_i,

    input logic settled_i,  // stores have reached memory, and there is room for a notice
    output logic stop_o,
    output ws_pkg::notice_e stop_kind_o,
    output ws_pkg::core_t stop_core_o,
    output ws_pkg::cycle_t epoch_end_o
);
  localparam int CORE_BITS = $clog2(CORES);
  localparam int GROUPS = CORES / 8;
  localparam int EPOCH_BITS = 8;
  localparam int TURN_BITS = ws_pkg::CYCLE_BITS + 8;
  localparam logic [TURN_BITS-1:0] NO_TURN = {ws_pkg::NEVER, 8'b0};

  typedef enum logic [2:0] {
    STOPPED,
    PHASE,
    BOUND,
    WAKE,
    DECIDE,
    FLUSH
  } state_e;

  state_e state_q;
  (* mem2reg *) logic [ws_pkg::CYCLE_BITS-1:0] cycles[CORES];
  (* mem2reg *) logic [TURN_BITS-1:0] group_firsts[GROUPS];
  logic [CORES-1:0] parked_q, acting_q, halting_q, unflushed_q;
  ws_pkg::cycle_t until_q, goal_q, first_cycle_q;
  logic [CORE_BITS-1:0] core, first_core_q;
  logic due_q, any_halting;
  ws_pkg::core_t lowest_halting;

  assign core = CORE_BITS'(core_i);
  assign running_o = state_q != STOPPED;
  assign flushing_o = state_q == FLUSH;
  assign stop_o = flushing_o && awake_o == 0 && settled_i;

  ws_lowest #(.CORES(CORES)) halts (
      .cores_i(halting_q),
      .any_o  (any_halting),
      .core_o (lowest_halting)
  );

  function automatic logic [TURN_BITS-1:0] earlier(logic [TURN_BITS-1:0] a,
                                                   logic [TURN_BITS-1:0] b);
    earlier = a < b ? a : b;
  endfunction

  always_ff @(posedge clk_i) begin : step
    (* mem2reg *) logic [TURN_BITS-1:0] tree[2*GROUPS];
    (* mem2reg *) logic [TURN_BITS-1:0] twigs[16];
    logic [TURN_BITS-1:0] threat, limit;
    logic [ws_pkg::CYCLE_BITS-1:0] reached;
    logic [CORE_BITS-1:0] halter;
    logic finishes;

    if (parking_i.valid) begin
      assert (awake_o[core]);
      awake_o[core] <= 1'b0;
      if (!flushing_o) begin
        cycles[core] <= parking_i.cycle;
        parked_q[core] <= 1'b1;
        acting_q[core] <= parking_i.acts;
        halting_q[core] <= parking_i.halts;
        unflushed_q[core] <= 1'b1;
      end
    end

    case (state_q)
      STOPPED: begin
        if (start_i) awake_o[CORE_BITS'(start_core_i)] <= 1'b1;
        if (run_i) begin
          until_q <= until_i;
          goal_q  <= goal_i;
          state_q <= PHASE;
        end
      end

      PHASE:
      if (awake_o == 0) begin
        for (int group = 0; group < GROUPS; group++) begin
          if (parked_q[8*group+:8] == 0) begin
            group_firsts[group] <= NO_TURN;
          end else begin
            for (int at = 0; at < 8; at++) begin
              twigs[8+at] =
                  parked_q[8*group+at] ? {cycles[8*group+at], 8'(8 * group + at)} : NO_TURN;
            end
            for (int at = 7; at > 0; at--) twigs[at] = earlier(twigs[2*at], twigs[2*at+1]);
            group_firsts[group] <= twigs[1];
          end
        end
        state_q <= BOUND;
      end

      BOUND: begin
        for (int at = 0; at < GROUPS; at++) tree[GROUPS+at] = group_firsts[at];
        for (int at = GROUPS - 1; at > 0; at--) tree[at] = earlier(tree[2*at], tree[2*at+1]);
        threat = tree[1] + TURN_BITS'({lookahead_i, 8'b0});
        limit  = {until_q < epoch_end_o ? until_q : epoch_end_o, 8'b0};
        first_cycle_q <= tree[1][TURN_BITS-1:8];
        first_core_q <= tree[1][CORE_BITS-1:0];
        due_q <= threat < limit;
        horizon_o <= earlier(threat, limit);
        state_q <= WAKE;
      end

      WAKE: begin
        state_q <= DECIDE;
        for (int group = 0; group < GROUPS; group++) begin
          if (parked_q[8*group+:8] != 0) begin
            for (int at = 8 * group; at < 8 * group + 8; at++) begin
              if (parked_q[at] && !acting_q[at] && {cycles[at], 8'(at)} < horizon_o) begin
                awake_o[at] <= 1'b1;
                state_q <= PHASE;
              end
            end
          end
        end
      end

      DECIDE: begin
        reached = ws_pkg::later(epoch_end_o, first_cycle_q);
        finishes = !due_q && until_q >= epoch_end_o && progress_i >= goal_q;
        halter = due_q ? first_core_q : CORE_BITS'(lowest_halting);
        if (due_q && !halting_q[first_core_q]) begin
          assert (acting_q[first_core_q]);
          awake_o[first_core_q] <= 1'b1;
          state_q <= PHASE;
        end else if (due_q || finishes || until_q <= reached) begin
          // What has been issued is seen to first, so that no thread ends halfway through a call.
          if (due_q || (finishes && any_halting)) begin
            stop_kind_o <= ws_pkg::NOTICE_AT_HALT;
            parked_q[halter] <= 1'b0;
            halting_q[halter] <= 1'b0;
          end else begin
            stop_kind_o <= finishes ? ws_pkg::NOTICE_AT_GOAL : ws_pkg::NOTICE_AT_TIME;
          end
          stop_core_o <= 8'(halter);
          awake_o <= unflushed_q;
          unflushed_q <= '0;
          state_q <= FLUSH;
        end else begin
          epoch_end_o <= {reached[ws_pkg::CYCLE_BITS-1:EPOCH_BITS] + 1'b1, EPOCH_BITS'(0)};
          state_q <= BOUND;
        end
      end

      default: if (stop_o) state_q <= STOPPED;
    endcase

    if (clear_i) begin
      state_q <= STOPPED;
      awake_o <= '0;
      parked_q <= '0;
      halting_q <= '0;
      unflushed_q <= '0;
      epoch_end_o <= '0;
    end
  end

  logic unused;
  assign unused = ^{core_i, start_core_i, lowest_halting};
endmodule
