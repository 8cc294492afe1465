import io.trino.plugin.hive.HivePlugin;
import io.trino.plugin.iceberg.IcebergPlugin;
import io.trino.plugin.memory.MemoryPlugin;
import io.trino.server.testing.TestingTrinoServer;
import java.nio.file.Path;
import java.util.Map;
import java.util.Optional;

/**
 * One Trino node with the catalogs "memory", "iceberg" and "hive". A testing server binds to 127.0.0.1 only.
 * Arguments: the port (0 for any) and a folder to work in.
 */
void main(String[] args) throws Exception {
    var server = TestingTrinoServer.builder()
            .setBaseDataDir(Optional.of(Path.of(args[1])))
            .setProperties(Map.of("http-server.http.port", args[0], "task.info.max-age", "15s"))
            .build();
    server.installPlugin(new MemoryPlugin());
    server.createCatalog("memory", "memory", Map.of("memory.max-data-per-node", "512MB"));
    server.installPlugin(new IcebergPlugin());
    server.createCatalog("iceberg", "iceberg", Map.of(
            "iceberg.catalog.type", "TESTING_FILE_METASTORE",
            "hive.metastore.catalog.dir", "local:///iceberg",
            "fs.local.enabled", "true",
            "local.location", args[1]));
    server.installPlugin(new HivePlugin());
    server.createCatalog("hive", "hive", Map.of(
            "hive.metastore", "file",
            "hive.metastore.catalog.dir", "local:///hive",
            "hive.storage-format", "PARQUET",
            "hive.max-partitions-per-writers", "2000",
            "fs.local.enabled", "true",
            "local.location", args[1]));
    System.out.println("listening on " + server.getBaseUrl());
    // Input ends when the process that started this one does, however it dies.
    System.in.readAllBytes();
    Runtime.getRuntime().halt(0);
}
