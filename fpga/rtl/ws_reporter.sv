// Counts for each core, and words the notices. Any notice about a core's pass carries its counts
// since the last, and one is sent at least every sixteen entries, which keeps the counters short
// and the host's view of the queue fresh.
module ws_reporter #(
    parameter int CORES = 64
) (
    input logic clk_i,
    input logic clear_i,
    input logic verbose_i,  // a notice for each instruction

    input ws_pkg::core_t core_i,
    input ws_pkg::verdict_e verdict_i,
    input logic pop_i,
    input ws_pkg::pointer_t head_i,
    input ws_pkg::op_t op_i,
    input logic count_load_i,
    input logic count_store_i,
    input logic watched_i,
    input logic halts_i,
    input logic mispredicted_i,
    input ws_pkg::latency_t dependence_i,
    input ws_pkg::latency_t branch_stall_i,
    input logic [39:0] saved_i,
    input ws_pkg::cycle_t next_i,
    input ws_pkg::cycle_t issue_i,
    input ws_pkg::address_t predicted_i,

    input logic filled_i,
    input logic of_code_i,
    input ws_pkg::fill_t fill_i,

    input logic stop_i,
    input ws_pkg::notice_e stop_kind_i,
    input ws_pkg::core_t stop_core_i,
    input ws_pkg::cycle_t epoch_end_i,

    output logic valid_o,
    output logic [ws_pkg::BEAT_BITS-1:0] notice_o
);
  localparam int CORE_BITS = $clog2(CORES);
  localparam int TALLY_BITS = 122;  // the counts of a `pass_notice_t`, in its order

  logic [TALLY_BITS-1:0] tallies[CORES];

  always_ff @(posedge clk_i) begin : step
    logic [TALLY_BITS-1:0] tally;
    logic [ws_pkg::POINTER_BITS-1:0] head;
    logic [3:0] kind;
    logic retires, commits, tells;

    valid_o <= 1'b0;
    if (verdict_i != ws_pkg::DO_NOTHING || clear_i) begin
      retires = verdict_i == ws_pkg::DO_RETIRE;
      commits = retires || verdict_i == ws_pkg::DO_PIECE;
      head = head_i + ws_pkg::POINTER_BITS'(pop_i);
      tally = tallies[CORE_BITS'(core_i)];
      // No field can overflow into the next, so they are added as two words.
      tally[57:0] += {
        16'(branch_stall_i),
        retires ? 12'(op_i.spin) : 12'b0,
        6'(retires && mispredicted_i),
        6'(retires && op_i.kind >= ws_pkg::OP_BRANCH),
        6'(commits && count_store_i),
        6'(commits && count_load_i),
        6'(retires)
      };
      tally[121:58] += {saved_i, 24'(dependence_i)};

      case (verdict_i)
        ws_pkg::DO_REFUSE: kind = ws_pkg::NOTICE_REFUSED;
        ws_pkg::DO_REFUTE: kind = ws_pkg::NOTICE_REFUTED;
        ws_pkg::DO_FAULT: kind = ws_pkg::NOTICE_FAULT;
        ws_pkg::DO_ASK: kind = ws_pkg::NOTICE_ASTRAY;
        default:
        kind = halts_i ? ws_pkg::NOTICE_KERNEL
            : commits && watched_i ? ws_pkg::NOTICE_WATCHED : ws_pkg::NOTICE_PROGRESS;
      endcase
      tells = kind != ws_pkg::NOTICE_PROGRESS || verdict_i == ws_pkg::DO_FLUSH ||
          verdict_i == ws_pkg::DO_CROSS || (retires && verbose_i) ||
          (pop_i && (op_i.report || head[3:0] == 0));

      tallies[CORE_BITS'(core_i)] <= tells || clear_i ? '0 : tally;
      if (tells && !clear_i) begin
        valid_o <= 1'b1;
        notice_o <= {
          tally[121:58],
          16'b0, verdict_i == ws_pkg::DO_ASK ? predicted_i : issue_i,
          tally[57:42], next_i,
          tally[41:0], head, core_i, kind
        };
      end
    end else if (filled_i) begin
      valid_o <= 1'b1;
      notice_o <= {
        64'(fill_i.coherence_stall),
        64'(fill_i.dram_stall),
        64'(fill_i.llc_stall),
        29'b0, fill_i.invalidations, fill_i.cold_miss, fill_i.llc_miss, fill_i.l1_miss, fill_i.lost,
        head_i, core_i, of_code_i ? ws_pkg::NOTICE_CODE_FILL : ws_pkg::NOTICE_DATA_FILL
      };
    end else if (stop_i) begin
      valid_o  <= 1'b1;
      notice_o <= {128'b0, 64'(epoch_end_i), 52'b0, stop_core_i, stop_kind_i};
    end
    assert (clear_i || 2'(verdict_i != ws_pkg::DO_NOTHING) + 2'(filled_i) + 2'(stop_i) <= 1);
  end

  logic unused;
  assign unused = ^op_i;
endmodule
