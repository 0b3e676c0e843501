class Changes < ActiveRecord::Migration[6.1]
  def up
    change_column :users, :name, :string, limit: 50
    change_column :users, :id, :bigint
    change_column :posts, :user_id, :bigint
    rename_column :users, :name, :full_name
    change_table(:users, bulk: true) { |t| t.remove :nickname; t.integer :age }
  end
end
