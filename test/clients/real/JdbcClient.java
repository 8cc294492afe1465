import java.math.BigDecimal;
import java.sql.*;
import java.util.*;

/** Uses Trino's JDBC driver as a BI tool would. It prints one line for each row: a title, and the row's values. */
public class JdbcClient {
  static void print(String title, ResultSet rows, String... names) throws SQLException {
    while (rows.next()) {
      List<String> cells = new ArrayList<>(List.of(title));
      for (String name : names) cells.add(String.valueOf(rows.getObject(name)));
      System.out.println(String.join("\t", cells));
    }
  }

  public static void main(String[] arguments) throws Exception {
    Properties settings = new Properties();
    settings.putAll(Map.of("user", "anyone", "SSL", "true", "SSLTrustStorePath", System.getenv("CERTIFICATE")));
    settings.putAll(Map.of(arguments[0], System.getenv("TOKEN"), "validateConnection", "true"));
    String url = "jdbc:trino://127.0.0.1:" + System.getenv("PORT") + "/vernier/metrics";
    try (Connection connection = DriverManager.getConnection(url, settings)) {
      DatabaseMetaData about = connection.getMetaData();
      System.out.println("server\t" + about.getDatabaseProductVersion() + "\t" + connection.isValid(30));
      print("catalog", about.getCatalogs(), "TABLE_CAT");
      print("schema", about.getSchemas("vernier", "met%"), "TABLE_SCHEM");
      print("table", about.getTables("vernier", "metrics", "%", new String[] {"TABLE"}), "TABLE_NAME", "REMARKS");
      print("column", about.getColumns("vernier", "metrics", "orders", "re%e"), "COLUMN_NAME", "DATA_TYPE", "REMARKS");
      print("type", about.getTypeInfo(), "TYPE_NAME");
      print("tableType", about.getTableTypes(), "TABLE_TYPE");
      for (ResultSet none : List.of(
          about.getPrimaryKeys("vernier", "metrics", "orders"), about.getImportedKeys("vernier", "metrics", "orders"),
          about.getProcedures(null, null, "%"), about.getProcedureColumns(null, null, "%", "%"),
          about.getUDTs(null, null, "%", null), about.getSuperTypes(null, null, "%"),
          about.getSuperTables(null, null, "%"), about.getAttributes(null, null, "%", "%"),
          about.getPseudoColumns(null, null, "%", "%"))) print("unexpected", none);

      connection.setAutoCommit(false);
      PreparedStatement prepared = connection.prepareStatement(
          "SELECT date_trunc('month', metric_time) AS t, MIN(metric_time__day) AS d, SUM(fees) AS f FROM orders"
              + " WHERE sale__status = ? AND metric_time >= ? AND sale__amount > ? GROUP BY metric_time__day, 1"
              + " ORDER BY 2 LIMIT ?");
      System.out.println("prepared\t" + prepared.getMetaData().getColumnTypeName(3)
          + "\t" + prepared.getParameterMetaData().getParameterCount());
      prepared.setString(1, "O'Hare");
      prepared.setTimestamp(2, Timestamp.valueOf("2024-02-01 12:00:00"));
      prepared.setBigDecimal(3, new BigDecimal("9.5"));
      prepared.setInt(4, 3);
      print("row", prepared.executeQuery(), "t", "d", "f");
      connection.commit();

      Statement statement = connection.createStatement();
      statement.execute("SET TIME ZONE 'Asia/Tokyo'");
      print("zoned", statement.executeQuery("SELECT MIN(metric_time) AS t FROM orders WHERE sale = 1"), "t");
      try {
        statement.execute("DELETE FROM orders");
      } catch (SQLException refusal) {
        System.out.println("refusal\t" + refusal.getErrorCode() + "\t" + refusal.getMessage().split(": ", 2)[1]);
      }
    }
  }
}
