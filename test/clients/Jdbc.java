import java.sql.Connection;
import java.sql.DriverManager;
import java.sql.PreparedStatement;
import java.sql.ResultSet;
import java.sql.ResultSetMetaData;
import java.sql.SQLException;
import java.sql.Statement;

/** Prints what the JDBC driver makes of graph queries; "check" compares it. The argument is a URL. */
public class Jdbc {
    static void describe(ResultSetMetaData columns) throws SQLException {
        for (int i = 1; i <= columns.getColumnCount(); i++) {
            System.out.println(columns.getColumnName(i) + " " + columns.getColumnTypeName(i));
        }
    }

    static void print(ResultSet rows, String... columns) throws SQLException {
        while (rows.next()) {
            for (String column : columns) {
                System.out.println(rows.getString(column));
            }
        }
    }

    public static void main(String[] arguments) throws SQLException {
        try (Connection connection = DriverManager.getConnection(arguments[0])) {
            Statement statement = connection.createStatement();
            statement.execute("CREATE PROPERTY GRAPH from_jdbc VERTEX TABLES (account)");

            PreparedStatement prepared = connection.prepareStatement(
                "SELECT * FROM GRAPH_TABLE (bank MATCH (a WHERE a.owner = ?)-[t WHERE t.amount > ?]->{2}(b)"
                + " COLUMNS (b.owner, SUM(t.amount) AS total)) ORDER BY 1");
            describe(prepared.getMetaData());
            System.out.println(prepared.getParameterMetaData().getParameterTypeName(2));
            prepared.setString(1, "Dave");
            prepared.setLong(2, 7000000);

            // The driver changes to a named statement at the fifth run.
            for (int i = 0; i < 6; i++) {
                prepared.executeQuery().close();
            }
            print(prepared.executeQuery(), "owner", "total");

            String optional = "SELECT count(*) FROM GRAPH_TABLE (bank MATCH (a {owner: 'Scott'}) (~(i IS ip))%s COLUMNS (1))";
            print(connection.prepareStatement(String.format(optional, "??")).executeQuery(), "count");
            print(statement.executeQuery(String.format(optional, "{0,1}")), "count");
            print(statement.executeQuery(
                "SELECT count(*) FROM GRAPH_TABLE (bank MATCH -[t {\"date\": '2020-01-01'}]-> COLUMNS (1))"), "count");

            print(connection.getMetaData().getTables(null, "public", "payments", null), "TABLE_TYPE");
            print(connection.getMetaData().getColumns(null, "public", "payments", null), "COLUMN_NAME", "TYPE_NAME");
            describe(statement.executeQuery("SELECT * FROM (SELECT * FROM payments) AS q WHERE 1 = 0").getMetaData());
            print(statement.executeQuery("SELECT payer, sum(amount) FROM payments WHERE amount < 7000000 GROUP BY 1 ORDER BY 1"),
                  "payer", "sum");
        }
    }
}
