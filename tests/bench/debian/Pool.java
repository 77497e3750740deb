import java.util.ArrayList;
import java.util.List;
import java.util.Random;
import java.util.TreeMap;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;
import java.util.concurrent.Future;

/** A thread pool whose tasks make garbage, so that the compiler and the collector run too. */
public final class Pool {
    private static final int THREADS = 2;
    private static final int TASKS = 100;
    private static final int ITEMS = 20_000;

    private static long task(int seed) {
        Random random = new Random(seed);
        TreeMap<String, Integer> counts = new TreeMap<>();
        for (int i = 0; i < ITEMS; i++) {
            counts.merge(Integer.toString(random.nextInt(ITEMS)), 1, Integer::sum);
        }
        return counts.hashCode();
    }

    public static void main(String[] arguments) throws Exception {
        ExecutorService pool = Executors.newFixedThreadPool(THREADS);
        List<Future<Long>> results = new ArrayList<>();
        for (int i = 0; i < TASKS; i++) {
            int seed = i;
            results.add(pool.submit(() -> task(seed)));
        }
        long sum = 0;
        for (Future<Long> result : results) {
            sum += result.get();
        }
        pool.shutdown();
        System.out.println(sum);
    }
}
