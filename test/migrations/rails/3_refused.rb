class Refused < ActiveRecord::Migration[6.1]
  def up
    remove_column :users, :full_name
    change_column :posts, :title, :string, limit: 50
  end
end
